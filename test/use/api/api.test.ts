import { expect, it, vi } from 'vitest';
import { openVault } from '../../../src/index.js';
import { importSessions } from '../../../src/signin/cookie-files/import.js';
import { SentHeaders, tokenHeadersFor } from '../../../src/store/redact/sent-headers.js';
import { mergeTokenHeaders } from '../../../src/store/session/items/token-headers.js';
import { sendRequest } from '../../../src/use/api/api-request.js';
import { machine } from '../../support/cli.js';
import { cookie, cookiesOf, openHome, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, pinned, redirect, serve } from '../../support/servers.js';

const TOKEN = 'k7Qz0123456789abcdefXw';
const json = (value, status = 200, headers = {}) => ({
  status,
  body: JSON.stringify(value),
  headers: { 'content-type': 'application/json', ...headers },
});

function calling(origins = [], tier = 2) {
  const env = { BROWSER_ALLOWED_ORIGINS: origins.join(), CONSENT_GRANT: 'session_capture' };
  const { home, scraper, scrape } = scraping({ home: openHome({ tier, env, config: { network: pinned() } }) });
  async function request(url, rest = {}) {
    const call = home.forCall();
    return call.redactor.json(await sendRequest(scraper, call, { url, ...rest }));
  }
  return { home, scrape, request };
}

const stored = (key, value, area = 'local') => ({ origin: 'https://app.test', area, key, value });

it.each([
  ['a bare item', (token) => ({ storage: [stored('token', token)] }), 'Authorization', 'Bearer '],
  [
    'an item with its scheme',
    (token) => ({ storage: [stored('auth', `Token ${token}`, 'session')] }),
    'Authorization',
    'Token ',
  ],
  [
    'JSON inside JSON',
    (token) => ({ storage: [stored('root', JSON.stringify({ user: JSON.stringify({ k: token }) }))] }),
    'X-Auth-Token',
    '',
  ],
  [
    'a list',
    (token) => ({ storage: [stored('all', JSON.stringify([{ t: 'another-value' }, { t: token }, {}]))] }),
    'Authorization',
    '',
  ],
  ['an escaped cookie', (token) => ({ cookies: [cookie('guard', encodeURIComponent(token))] }), 'X-CSRF-Token', ''],
])('follows a token in %s as it is replaced, and keeps it to its origin', (_, stateWith, name, prefix) => {
  const state = (token) => ({ cookies: [], storage: [], ...stateWith(token) });
  const sent = new SentHeaders();
  sent.note('https://api.app.test', { [name]: `${prefix}${TOKEN}==`, 'X-Api-Key': 'typed-and-never-stored' });
  const tokenHeaders = sent.rulesIn(state(`${TOKEN}==`), 1);
  expect(JSON.stringify(tokenHeaders)).not.toMatch(/k7Qz|typed/);
  const later = { ...state('the/next+token='), tokenHeaders };
  expect(tokenHeadersFor(later, 'https://api.app.test')).toEqual({ [name.toLowerCase()]: `${prefix}the/next+token=` });
  for (const other of ['https://app.test', 'http://api.app.test']) expect(tokenHeadersFor(later, other)).toEqual({});
});

it('keeps the later of two rules for a header, whichever machine merges them', () => {
  const rule = (learntAt, key) => ({ origin: 'https://a.test', name: 'authorization', path: [key], learntAt });
  const [older, newer] = [rule(1, 'old'), rule(2, 'new')];
  for (const lists of [
    [[older], [newer]],
    [[newer], [older, { ...newer }]],
  ])
    expect(mergeTokenHeaders(...lists)).toEqual([newer]);
});

it("learns a token's header from the application, which also renews the token, and sends no write twice", async () => {
  let valid = TOKEN;
  const site = await serve({
    '/': `<title>App</title><button>Sign out</button><script>
      const ask = () => fetch('/api', { headers: { authorization: 'Bearer ' + JSON.parse(localStorage.auth).access } });
      ask().then(async ({ ok }) => { if (!ok) { localStorage.auth = await (await fetch('/renew')).text(); await ask(); } });
    </script>`,
    '/renew': () => json({ access: valid }),
    '/api': ({ headers }) =>
      headers.authorization === `Bearer ${valid}` ? json({ plan: 'gold', echo: valid }) : json({}, 401),
  });
  const { home, request } = calling([site.origin]);
  const storage = [{ origin: site.origin, area: 'local', key: 'auth', value: JSON.stringify({ access: TOKEN }) }];
  signIn(home, site.host, '', { cookies: [], storage, usesStorage: true });
  const answered = {
    status: 'ok',
    tier: 'http',
    authenticated: true,
    content: '{"plan":"gold","echo":"[REDACTED:session]"}',
  };
  expect(await request(`${site.origin}/api`)).toMatchObject(answered);
  site.requests.length = 0;
  expect(await request(`${site.origin}/api`)).toMatchObject(answered);
  expect(site.requests).toHaveLength(1);

  valid = `${TOKEN}2`;
  expect(await request(`${site.origin}/api`)).toMatchObject(answered);
  valid = `${TOKEN}3`;
  expect(await request(`${site.origin}/api`, { method: 'PUT' })).toMatchObject({
    status: 'error',
    reason: 'token_renewed',
  });
  expect(site.requests.filter(({ method }) => method === 'PUT')).toHaveLength(1);

  vi.stubEnv('CONSENT_GRANT', 'session_capture');
  const library = openVault({ home: home.directory });
  expect(await (await library.fetch(`${site.origin}/api`)).json()).toMatchObject({ plan: 'gold' });
  library.close();
  vi.unstubAllEnvs();
});

it('tells a token that it does not know from a login that has ended', async () => {
  const site = await gatedSite({
    '/': ({ cookies }) =>
      site.tokens.has(cookies.sid) ? '<h1>Home</h1><a href="/logout">Sign out</a>' : redirect('/login'),
    '/api': json({ message: 'token is required' }, 401),
  });
  const { home, request, scrape } = calling();
  signIn(home, site.host);
  for (const result of [await request(`${site.origin}/api`), await scrape(`${site.origin}/api`)]) {
    expect(result).toMatchObject({ status: 'error', reason: 'token_unknown', httpStatus: 401 });
    expect(result.message).not.toMatch(/sign in/i);
  }
  site.tokens.clear();
  expect((await request(`${site.origin}/api`)).status).toBe('login_required');
});

it("keeps a cURL command's Authorization for its origin alone, in both tiers", async () => {
  const other = await serve({ '*': 'Elsewhere' });
  const site = await serve({
    '/away': redirect(other.origin),
    '*': ({ headers }) =>
      headers.authorization === `Bearer ${TOKEN}`
        ? `<h1>Inside ${TOKEN}</h1><script src="${other.origin}/s.js"></script>`
        : { status: 401 },
  });
  const { home, scrape } = calling();
  const notices = [];
  importSessions(home, Buffer.from(`curl '${site.origin}/api' -H 'authorization: Bearer ${TOKEN}'`), [], (notice) =>
    notices.push(notice),
  );
  expect(notices).toEqual([expect.stringContaining(`sent only to ${site.origin}`)]);
  for (const render of ['never', 'always'])
    expect(await scrape(site.origin, { render })).toMatchObject({
      authenticated: true,
      content: '# Inside [REDACTED:session]',
    });
  for (const render of ['never', 'always']) await scrape(`${site.origin}/away`, { render });
  expect([
    other.requests.length > 2,
    JSON.stringify(other.requests.map(({ headers }) => headers)).includes(TOKEN),
  ]).toEqual([true, false]);
});

it('sends a write with the session and its CSRF cookie, stores the rotation, and gives the body of a refusal', async () => {
  const site = await serve({
    '/items': ({ body }) =>
      JSON.parse(body).name
        ? json({ id: 7 }, 201, { location: '/items/7', 'set-cookie': 'sid=rotated-0123456789' })
        : json({ name: 'is required' }, 422),
  });
  const { home, request } = calling([site.origin]);
  const cookies = [
    cookie('sid', 'token-0123456789', { domain: '127.0.0.1' }),
    cookie('XSRF-TOKEN', `${TOKEN}%3D`, { domain: '127.0.0.1' }),
  ];
  signIn(home, site.host, '', { cookies });
  const post = (value) => request(`${site.origin}/items`, { method: 'post', body: JSON.stringify(value) });
  expect(await post({})).toMatchObject({ status: 'error', httpStatus: 422, content: '{"name":"is required"}' });
  expect(await post({ name: 'Skua' })).toMatchObject({
    status: 'ok',
    httpStatus: 201,
    headers: { location: '/items/7' },
  });
  expect(site.requests[1].headers).toMatchObject({
    'content-type': 'application/json',
    'x-xsrf-token': `${TOKEN}=`,
    origin: site.origin,
  });
  expect(cookiesOf(home, site.host).sid).toBe('rotated-0123456789');
});

it('sends nothing that the caller may not ask for', async () => {
  const site = await serve({ '*': json({}) });
  const reasonsOf = async ({ home, request }, requests) => {
    signIn(home, site.host);
    return Promise.all(
      requests.map(async ({ path = '/', ...rest }) => (await request(site.origin + path, rest)).reason),
    );
  };
  const headers = [
    'Cookie',
    'authorization',
    'HOST',
    'X-HTTP-Method-Override',
    'X_HTTP_Method',
    'Range',
    'Transfer-Encoding',
  ];
  expect(
    new Set(
      await reasonsOf(
        calling([site.origin]),
        headers.map((name) => ({ headers: { [name]: 'x' } })),
      ),
    ),
  ).toEqual(new Set(['forbidden_header']));
  const odd = [
    { method: 'TRACE' },
    { path: '/?_method=DELETE' },
    { path: '/logout' },
    { headers: { a: 'b\r\nCookie: c' } },
    { body: 'x' },
  ];
  expect(await reasonsOf(calling([site.origin]), odd)).toEqual([
    'forbidden_method',
    'method_override',
    'sign_out_url',
    'usage',
    'usage',
  ]);
  expect(await reasonsOf(calling([site.origin], 1), [{ method: 'DELETE' }, { method: 'OPTIONS' }])).toEqual([
    'tier',
    'tier',
  ]);
  expect(await reasonsOf(calling(['http://127.0.0.1:9']), [{ method: 'POST' }])).toEqual(['origin_not_allowed']);
  expect(site.connections).toBe(0);
});

it('sends a write once: not to an origin that it is redirected to, not after a failure, and not to read on', async () => {
  const other = await serve({ '*': json({}) });
  const site = await gatedSite({
    '/moved': { status: 307, headers: { location: other.origin } },
    '/dropped': ({ response }) => void response.destroy(),
    '/long': json('x'.repeat(100)),
  });
  const { home, request } = calling([site.origin]);
  signIn(home, site.host, 'ended-0123456789');
  const post = (path, rest = {}) => request(site.origin + path, { method: 'POST', body: 'a=1', ...rest });
  expect(await post('/moved')).toMatchObject({
    status: 'blocked',
    message: expect.stringContaining('may well have been carried out'),
  });
  expect(await post('/dropped')).toMatchObject({
    status: 'error',
    message: expect.stringContaining('Check that before'),
  });
  expect((await post('/members')).status).toBe('login_required');
  expect((await post('/long', { offset: 50 })).reason).toBe('not_held');
  expect([(await post('/long')).status, (await post('/long', { offset: 50 })).status]).toEqual(['ok', 'ok']);
  expect(site.requests.flatMap(({ method, path }) => (method === 'POST' ? path : []))).toEqual([
    '/moved',
    '/dropped',
    '/members',
    '/long',
  ]);
  expect(other.connections).toBe(0);
});

it('takes no write to a second address after a 301 or a 302, and says what it did', async () => {
  const site = await serve({
    '/items': { status: 301, headers: { location: '/items/' } },
    '/projects/1/tasks/2': redirect('/projects/1'),
    '*': json([]),
  });
  const { request } = calling([site.origin]);
  expect(await request(`${site.origin}/items`, { method: 'POST', body: '{}' })).toMatchObject({
    status: 'error',
    reason: 'moved',
  });
  expect(await request(`${site.origin}/projects/1/tasks/2`, { method: 'DELETE' })).toMatchObject({
    status: 'ok',
    warnings: [expect.stringContaining('a GET')],
  });
  expect((await request(site.origin, { method: 'POST', body: 'a=1&_method=DELETE' })).reason).toBe('method_override');
  expect(site.requests.map(({ method, path }) => `${method} ${path}`)).toEqual([
    'POST /items',
    'DELETE /projects/1/tasks/2',
    'GET /projects/1',
  ]);
});

it('learns a CSRF cookie that the answer to each write replaces', async () => {
  let valid = TOKEN;
  const site = await serve({
    '/': `<h1>App</h1><script>fetch('/save', { method: 'POST', headers: { 'x-csrf-token': document.cookie.match(/guard=(\\w+)/)[1] } })</script>`,
    '/save': ({ headers }) => {
      if (headers['x-csrf-token'] !== valid) return json('Bad CSRF token', 403);
      valid += 'x';
      return json({}, 200, { 'set-cookie': `guard=${valid}` });
    },
  });
  const { home, request, scrape } = calling([site.origin]);
  signIn(home, site.host, '', { cookies: [cookie('guard', TOKEN, { domain: '127.0.0.1', httpOnly: false })] });
  const save = () => request(`${site.origin}/save`, { method: 'POST' });
  expect((await save()).reason).toBe('token_unknown');
  await scrape(site.origin, { render: 'always' });
  expect([(await save()).status, (await save()).status]).toEqual(['ok', 'ok']);
});

it('prints a whole answer on the command line, and takes a body from stdin', async () => {
  const big = { status: 200, headers: { 'content-type': 'application/zip', 'content-length': 2 ** 30 } };
  const site = await serve({
    '/big': big,
    '*': ({ method, body, headers }) => json([method, body, headers['x-page'], 'x'.repeat(50_000)]),
  });
  const cli = machine(calling().home.directory, { BROWSER_ALLOWED_ORIGINS: site.origin });
  const words = ['request', site.origin, '-H', 'X-Page: 2', '-d', '@-'];
  const { stdout } = await cli.run([...words, '--tier', '2'], { input: 'é=1' });
  expect(JSON.parse(stdout).slice(0, 3)).toEqual(['POST', 'é=1', '2']);
  expect(await cli.run(words)).toMatchObject({ code: 1, stderr: expect.stringContaining('--tier 2') });
  expect(await cli.json('request', `${site.origin}/big`, '-X', 'HEAD')).toMatchObject({
    headers: { 'content-length': String(2 ** 30) },
  });
});
