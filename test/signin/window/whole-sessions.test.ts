import { expect, it } from 'vitest';
import { syncAll } from '../../../src/sync/source/source.js';
import { cookiesOf, writeYaml } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { beginLogin, consentingHome, HOSTS } from '../../support/person.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, redirect, serve, testAuthority, withCookies } from '../../support/servers.js';

const TOKEN = 'tok-4f9a7c2e51d8b306';
const scriptLogin = (store) =>
  `${loginForm()}<script>document.forms[0].onsubmit = async (event) => { event.preventDefault(); ${store}; location = '/app' }</script>`;
const app = (load) =>
  `<div id="root"></div><script>(async () => { root.textContent = ${load} })().catch(() => { location = '/login' })</script>`;
const askApi = (token) => `await (await fetch('/api', { headers: { authorization: ${token} } })).text()`;
const api = ({ headers }) => (headers.authorization === TOKEN ? 'Members only' : { status: 401, body: 'No' });
const DATABASE = `const done = (request) => new Promise((resolve) => { request.onsuccess = () => resolve(request.result) });
  const open = (name) => done(Object.assign(indexedDB.open(name, 3), { onupgradeneeded: ({ target }) => {
    target.result.createObjectStore('kv');
    target.result.createObjectStore('rows', { keyPath: 'id', autoIncrement: true }).createIndex('byTag', 'tags', { multiEntry: true });
  } }));
  const store = async (name, table) => (await open(name)).transaction(table, 'readwrite').objectStore(table);`;

/** Signs in over HTTPS on a source, syncs, and reads `/app` on the sink. */
async function trip(
  routesFor,
  { act = (person) => person.submit({ password: 'secret' }), request = {}, beforeSync = () => {} } = {},
) {
  const { caFile, tls } = testAuthority(...HOSTS, 'id.example.test');
  const routes = {};
  const site = await serve(routes, { tls });
  Object.assign(routes, { '/api': api }, routesFor(site));
  const network = {
    ca_file: caFile,
    resolve: Object.fromEntries([...HOSTS, 'id.example.test'].map((host) => [host, '127.0.0.1'])),
  };
  const { source, sink } = await linkedPair({ source: consentingHome(network), sink: consentingHome(network) });
  const person = await beginLogin(source, `${site.at('app.example.test')}/login`, request);
  await act(person);
  const login = await person.result;
  beforeSync(sink);
  await syncAll(source);
  return { login, site, sink, page: await scraping({ home: sink }).scrape(`${site.at('app.example.test')}/app`) };
}

it('carries a token held only in sessionStorage', async () => {
  const { login, page } = await trip(() => ({
    '/login': scriptLogin(`sessionStorage.token = '${TOKEN}'`),
    '/app': app(askApi('sessionStorage.token')),
  }));
  expect(login).toMatchObject({ cookieCount: 0, storageCount: 1, warnings: [] });
  expect(page).toMatchObject({ status: 'ok', tier: 'browser', authenticated: true, content: 'Members only' });
});

it('carries a token held only in IndexedDB, with every kind of value intact, past an odd database', async () => {
  const rich = `{ when: new Date(5), bytes: new Uint16Array([1, 65535]), raw: new Uint8Array([7]).buffer, map: new Map([[1, new Set(['a'])]]), big: 9n,
    nan: NaN, none: undefined, pattern: /a/g, file: new File(['hi'], 'f.txt'), lookalike: { Date: 'text' },
    key: await crypto.subtle.generateKey({ name: 'HMAC', hash: 'SHA-256' }, true, ['sign']) }`;
  const { login, page } = await trip(() => ({
    '/login': scriptLogin(`${DATABASE} const value = ${rich}; value.self = value;
      const sealed = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt']);
      await done((await store('odd', 'kv')).put(sealed, 'key')); await done((await store('odd', 'kv')).put(new DOMPoint(), 'point'));
      await done((await store('auth', 'rows')).put({ tags: ['x'] })); await done((await store('auth', 'kv')).put(value, 'rich'));
      await done((await store('auth', 'kv')).put('${TOKEN}', 'token'))`),
    '/app': app(`await (async () => { ${DATABASE} const v = await done((await store('auth', 'kv')).get('rich'));
      const row = await done((await store('auth', 'rows')).index('byTag').get('x'));
      return [${askApi("await done((await store('auth', 'kv')).get('token'))")}, v.when.getTime(), v.bytes[1], v.raw.byteLength, v.map.get(1).has('a'), typeof v.big,
        v.nan, 'none' in v, v.pattern, await v.file.text(), v.lookalike.Date, v.key.algorithm.name, v.self === v, row.id].join(' ') })()`),
  }));
  expect(page.content).toBe('Members only 5 65535 1 true bigint NaN true /a/g hi text HMAC true 1');
  expect(login.warnings).toEqual([
    expect.stringMatching(/cannot be exported.*will not travel/),
    expect.stringContaining('"odd"'),
  ]);
});

it('carries a __Host- cookie and a partitioned one, and warns of a device-bound session', async () => {
  const { login, page } = await trip((site) => ({
    '/login': ({ method }) => {
      if (method === 'GET') return loginForm();
      const answer = redirect('/welcome', `__Host-sid=${TOKEN}; Secure; Path=/; HttpOnly`);
      return {
        ...answer,
        headers: { ...answer.headers, 'secure-session-registration': '(ES256); path="/bind"; challenge="c"' },
      };
    },
    '/welcome': `<h1>Welcome</h1><a href="/logout">Log out</a><iframe src="${site.at('idp.other.test')}/widget"></iframe>`,
    '/widget': withCookies('', 'chip=partitioned; Secure; SameSite=None; Partitioned; Path=/'),
    '/app': ({ cookies }) =>
      cookies['__Host-sid'] === TOKEN
        ? app(`await (await fetch('${site.at('idp.other.test')}/chip', { credentials: 'include' })).text()`)
        : redirect('/login'),
    '/chip': ({ cookies, headers }) => ({
      body: `Chip: ${cookies.chip}`,
      headers: { 'access-control-allow-origin': headers.origin, 'access-control-allow-credentials': 'true' },
    }),
  }));
  expect(login).toMatchObject({ cookieCount: 2, warnings: [expect.stringMatching(/device-bound.*will not travel/)] });
  expect(page.content).toBe('Chip: partitioned');
});

it.each([[[]], [['other.test']]])(
  'carries a popup SSO login, and keeps the provider only if --also names it: %j',
  async (also) => {
    const { login, page, sink, site } = await trip(
      (server) => ({
        '/login': `<button onclick="open('${server.at('idp.other.test')}/authorize', '', 'popup')">Sign in</button>
        <script>onmessage = () => { location = '/callback' }</script>`,
        '/authorize': withCookies(
          `<script>localStorage.idp = 'theirs'; setTimeout(() => { opener.postMessage('ok', '*'); close() }, 600)</script>`,
          'idp=theirs; Secure; HttpOnly',
        ),
        '/callback': redirect('/app', `sid=${TOKEN}; Secure; HttpOnly`),
        '/app': ({ cookies }) => (cookies.sid === TOKEN ? '<h1>Members only</h1>' : redirect('/login')),
      }),
      { act: (person) => person.click('button'), request: { also } },
    );
    expect(page).toMatchObject({ content: '# Members only', tier: 'http' });
    expect([login.otherSites, cookiesOf(sink, 'other.test')]).toEqual(
      also.length ? [[], { idp: 'theirs' }] : [['other.test'], undefined],
    );
    expect(login.also.map(({ storageCount }) => storageCount)).toEqual(also.length ? [1] : []);
    const visits = site.requests
      .filter(({ path }) => path === '/app')
      .map(({ headers }) => [headers['user-agent'], headers['accept-language']]);
    expect(visits.at(-1)).toEqual(visits[0]);
  },
);

it("keeps each origin's storage to that origin, and applies site policy to it", async () => {
  const { login, page, sink } = await trip(
    (site) => ({
      '/login': scriptLogin(`localStorage.token = '${TOKEN}'; location = '${site.at('id.example.test')}/hop'; return`),
      '/hop': `<script>localStorage.hop = 'written in passing'; location = '${site.at('app.example.test')}/app'</script>`,
      '/app': app('Object.keys(localStorage).join()'),
    }),
    { beforeSync: (home) => writeYaml(home.directory, 'blocklist', { domains: [{ pattern: 'id.%' }] }) },
  );
  expect([login.storageCount, page.content]).toEqual([2, 'token']);
  expect(sink.sessions.get(sink.keyOf('example.test')).storage).toMatchObject([{ key: 'token' }]);
});
