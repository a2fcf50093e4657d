import { expect, it } from 'vitest';
import { sessionTokens } from '../../../src/store/redact/tokens.js';
import { credentialsInHeaders, credentialsInUrl } from '../../../src/store/redact/traffic.js';
import { cookie } from '../../support/homes.js';

const HEX = '9f2c4e1ab37d60581c0ffe4d2a7b9c3e5d816f40';
const MONGO = '65f1c2ab9d3e4f0012a7b8c9';
const UUID = '0b1f6c1e-8a3d-4e6f-9a10-123456789abc';
const OPAQUE = 'k3J9x7Qp2LmZ8vB4tR6yW1cN';
const JWT = `eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.${OPAQUE}`;

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const PLACES = {
  httpOnly: (name, value) => ({ cookies: [cookie(name, value)] }),
  cookie: (name, value) => ({ cookies: [cookie(name, value, { httpOnly: false })] }),
  local: (key, value) => ({ storage: [{ area: 'local', key, value }] }),
  indexeddb: (key, value) => ({
    storage: [{ area: 'indexeddb', key, value: `{"version":1,"stores":[{"name":"kv","records":${value}}]}` }],
  }),
};

/** The tokens of one item, in a session that has a plain session cookie too. */
function tokensOf(place, name, value, credentialPaths = []) {
  const { cookies = [], storage = [] } = PLACES[place](name, asText(value));
  const state = { cookies: [cookie('PHPSESSID', 'other0123456789'), ...cookies], storage, credentialPaths };
  return sessionTokens(state).filter((token) => token !== 'other0123456789');
}

it.each([
  ['local', 'authToken', `Token ${HEX}`, HEX],
  ['local', 'h', `Bearer ${MONGO}`, MONGO],
  ['local', 'auth', `Splunk ${HEX}`, HEX],
  ['local', 'h', `Basic ${btoa('ann:tulip7')}`, 'tulip7'],
  ['local', 'state', { headers: { Authorization: `JWT ${JWT}` } }, JWT],
  ['local', 'cache', { rows: [{ note: JWT }] }, OPAQUE],
  ['local', 'access_token', '/9f2c4e/QxZ8vB4+A==', '/9f2c4e/QxZ8vB4+A=='],
  ['local', 'refresh_token', HEX.repeat(2000), HEX.repeat(2000)],
  ['local', 'persist:root', { auth: JSON.stringify({ value: UUID }) }, UUID],
  ['local', 'app', { session: { id: UUID } }, UUID],
  ['local', 'app', { user: { key: HEX } }, HEX],
  ['local', 'app', { k: HEX }, HEX],
  ['local', 'accounts', [{ id: MONGO, token: HEX }], HEX],
  ['local', 'fields', [{ name: 'apiKey', value: MONGO }], MONGO],
  ['local', 'socket', `wss://example.com/live?room=4&token=${MONGO}`, MONGO],
  ['local', 'x', HEX, HEX],
  ['indexeddb', 'db', [['token', HEX]], HEX],
  ['indexeddb', 'db', [[1, { Object: [['refreshToken', MONGO]] }]], MONGO],
  ['httpOnly', 'wordpress_logged_in_1f', `Ann%20Lee%7C1799999999%7C${OPAQUE}%7C${HEX}`, OPAQUE],
  ['httpOnly', 'connect.sid', `s%3A${OPAQUE}.${HEX}`, OPAQUE],
  ['httpOnly', 'id', MONGO, MONGO],
  ['httpOnly', 'sid', 'x7Kp', 'x7Kp'],
  ['httpOnly', 'session', 'opensesame', 'opensesame'],
  ['httpOnly', 'sid', '482193', '482193'],
  ['httpOnly', 'app', btoa(JSON.stringify({ user: 7, csrf: MONGO })), MONGO],
  ['httpOnly', 'ci', encodeURIComponent(`a:1:{s:10:"session_id";s:24:"${MONGO}";}`), MONGO],
  ['httpOnly', '.Shop.Customer', UUID, UUID],
  ['httpOnly', 'account', UUID, UUID],
  ['httpOnly', 'current_user', HEX, HEX],
  ['httpOnly', 'SESSION', btoa(UUID), UUID],
  [
    'httpOnly',
    'remember_token',
    `${btoa(JSON.stringify({ message: btoa(JSON.stringify([[7], OPAQUE])) }))}--${HEX}`,
    HEX,
  ],
  ['cookie', 'remember_me_id', UUID, UUID],
  ['cookie', 'auth', `Bearer+${HEX}`, HEX],
  ['local', 'h', `Token token="${HEX}", email="ann@example.com"`, HEX],
  ['local', 'user', { authdata: btoa('ann:tulip7Harbour') }, 'tulip7Harbour'],
  ['cookie', 'prefs', `lang=en&token=${MONGO}`, MONGO],
  ['cookie', 'u', `Ann Lee|${HEX}`, HEX],
  ['cookie', 'u', `name=ann|${HEX}`, HEX],
  ['cookie', 'u', `j%3A${encodeURIComponent(JSON.stringify({ jwt: OPAQUE }))}`, OPAQUE],
  ['cookie', 'XSRF-TOKEN', `${OPAQUE}%253D`, `${OPAQUE}=`],
])('finds the token in the %s item %s (case %#)', (place, name, value, token) => {
  expect(tokensOf(place, name, value)).toContain(token);
});

it.each([
  ['local', 'cache', { cards: [{ id: MONGO }], commits: [{ sha: HEX }] }],
  ['local', 'state', { boards: [MONGO], head: { commit: HEX }, ownerId: OPAQUE }],
  ['local', 'state', { ids: [MONGO, UUID], nextPageToken: OPAQUE }],
  ['local', 'chat', { sessions: [{ id: UUID, title: 'Token ring' }] }],
  ['local', 'auth', { user: { id: UUID, email: 'ann@example.com', role: 'authenticated' }, token_type: 'bearer' }],
  ['local', 'table', { rows: [{ key: MONGO }, { key: UUID }] }],
  ['local', 'blobs', Object.fromEntries([...'abcdefghi'].map((name) => [name, { v: name + HEX }]))],
  ['local', 'issues', [{ key: 'PROJ-12345' }, { projectKey: 'K8SINFRA' }]],
  ['local', 'session', { userId: UUID, uid: OPAQUE }],
  ['local', 'recentFiles', [OPAQUE, HEX.slice(8)]],
  ['local', 'lastCommit', HEX],
  ['local', 'boardId', MONGO],
  ['local', 'returnTo', `/cards/${MONGO}`],
  ['local', 'plan', 'Basic subscription'],
  ['local', 'iban', { accountNumber: 'DE89370400440532013000' }],
  ['local', 'session', 'active'],
  ['indexeddb', 'db', [[MONGO, { Object: [['id', MONGO]] }]]],
  ['httpOnly', 'account_id', '100234'],
  ['httpOnly', 'current_workspace', UUID],
  ['httpOnly', 'org', 'acme-prod-eu1'],
  ['httpOnly', 'dotcom_user', 'octocat99'],
  ['httpOnly', 'logged_in', 'yes'],
  ['httpOnly', 'tz', 'America%2FLos_Angeles'],
  ['cookie', 'last_project', MONGO],
])('leaves the %s item %s alone (case %#)', (place, name, value) => {
  expect(tokensOf(place, name, value)).toEqual([]);
});

it('puts a value together that is cut over several cookies', () => {
  const whole = `base64-${btoa(JSON.stringify({ user: { name: 'Ann' }, refresh_token: OPAQUE }))}`;
  const cookies = [whole.slice(0, 60), whole.slice(60)].map((value, n) =>
    cookie(`auth.${n}`, value, { httpOnly: false }),
  );
  expect(sessionTokens({ cookies, storage: [] })).toContain(OPAQUE);
});

it('takes an id for a token when the application sends it as one, or when nothing else could be', () => {
  expect(tokensOf('local', 'cache', { me: { id: MONGO } }, ['cache/me/id'])).toEqual([MONGO]);
  expect(sessionTokens({ cookies: [cookie('user_id', UUID)], storage: [] })).toEqual([UUID]);
});

it('finds credentials in headers and addresses, and nothing else there', () => {
  const headers = {
    Authorization: `Token token="${MONGO}"`,
    'X-Api-Key': UUID,
    'X-CSRF-Token': 'Fetch',
    'If-None-Match': HEX,
    'Idempotency-Key': HEX,
    'X-Request-Id': OPAQUE,
  };
  expect(new Set(credentialsInHeaders(headers))).toEqual(new Set([MONGO, UUID]));
  expect(credentialsInHeaders({ authorization: 'Bearer undefined' })).toEqual([]);
  expect(credentialsInUrl(`https://a.test/x;jsessionid=${HEX}?id=${MONGO}#access_token=${OPAQUE}`)).toEqual([
    HEX,
    OPAQUE,
  ]);
});
