import { randomBytes } from 'node:crypto';
import { cookie, signIn } from './homes.js';
import { loginForm, serve } from './servers.js';

export const PLACES = ['cookie', 'local', 'session', 'indexeddb'];

/** How the page reads and writes each token. With `?memory` it reads them once, and keeps them in a variable. With `?guarded` it drops an answer if storage has changed meanwhile. */
const SCRIPT = `
  const flags = new URLSearchParams(location.search);
  const finished = (request) => new Promise((done) => { request.onsuccess = () => done(request.result); });
  const opening = indexedDB.open('auth', 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore('tokens');
  const database = finished(opening);
  const table = async (mode) => (await database).transaction('tokens', mode).objectStore('tokens');
  const load = async () => ({
    indexeddb: (await finished((await table('readonly')).get('current')))?.refreshToken,
    local: JSON.parse(localStorage.auth ?? '{}').refresh_token,
    session: sessionStorage.refresh_token,
  });
  async function save({ local, session, indexeddb }) {
    if (local) localStorage.auth = JSON.stringify({ refresh_token: local, user: 'ann' });
    if (session) sessionStorage.refresh_token = session;
    if (indexeddb) await finished((await table('readwrite')).put({ refreshToken: indexeddb }, 'current'));
  }
  let [remembered, queue, count] = [undefined, Promise.resolve(), 0];
  async function renewOnce() {
    const { local, session = '', indexeddb = '' } = remembered ?? (await load());
    const answer = await fetch('/renew?' + new URLSearchParams({ session }), {
      method: 'POST', headers: { 'x-refresh-token': indexeddb }, body: JSON.stringify({ local }),
    });
    if (answer.status === 401) app.innerHTML = ${JSON.stringify(loginForm())};
    if (!answer.ok) return;
    const tokens = await answer.json();
    await new Promise((done) => setTimeout(done, flags.get('slow')));
    if (flags.has('guarded') && (await load()).local !== local) return;
    if (flags.has('memory')) remembered = tokens;
    await save(tokens);
    state.textContent = 'Renewed ' + ++count + ' times';
  }
  const renew = () => (queue = queue.then(renewOnce).catch(() => {}));
  const repeat = () => setTimeout(() => renew().then(repeat), flags.get('every'));
  renew().then(() => flags.has('every') && repeat());`;

const PAGE = `<link rel="icon" href="data:,"><title>Barn</title><main id="app"><h1>Stock</h1><p>${'Barley is in. '.repeat(20)}</p>
  <p id="state"></p><button onclick="renew()">Renew</button> <a href="/logout">Log out</a></main><script>${SCRIPT}</script>`;

const newToken = () => `t${randomBytes(12).toString('hex')}`;

/**
 * A site with a single-use token in each of these places. `spent` lists the places of those that it saw twice. While it
 * `isResting`, it answers 503 and replaces nothing.
 */
export async function renewingSite(places = PLACES) {
  const tokens = Object.fromEntries(places.map((place) => [place, newToken()]));
  const state = { tokens, spent: [], renewals: 0, isResting: false };
  function spend(sent) {
    const offered = places.filter((place) => place in sent);
    state.spent.push(...offered.filter((place) => sent[place] !== tokens[place]));
    if (state.spent.length > 0) return { status: 401 };
    if (state.isResting) return { status: 503 };
    for (const place of offered) tokens[place] = newToken();
    const { cookie: sid, ...rest } = tokens;
    const headers = {
      'content-type': 'application/json',
      ...(sid && { 'set-cookie': `sid=${sid}; Path=/; HttpOnly` }),
    };
    return { headers, body: JSON.stringify('local' in sent ? rest : { rows: ['Barley'] }) };
  }
  const site = await serve({
    '/renew': ({ cookies, query, headers, body }) => {
      const inStorage = {
        local: JSON.parse(body).local,
        session: query.get('session'),
        indexeddb: headers['x-refresh-token'],
      };
      state.renewals++;
      return spend({ cookie: cookies.sid, ...inStorage });
    },
    '/rows': ({ cookies }) => spend({ cookie: cookies.sid }),
    '/': ({ cookies }) => {
      if (!cookies.sid && tokens.cookie) return loginForm();
      if (cookies.sid !== tokens.cookie) state.spent.push('cookie');
      return PAGE;
    },
  });
  const { origin } = site;
  const database = () => ({
    version: 1,
    stores: [
      {
        name: 'tokens',
        keyPath: null,
        autoIncrement: false,
        indexes: [],
        records: [['current', { Object: [['refreshToken', tokens.indexeddb]] }]],
      },
    ],
  });
  return Object.assign(state, {
    origin,
    host: site.host,
    signIn(home) {
      const storage = [
        { origin, area: 'local', key: 'auth', value: JSON.stringify({ refresh_token: tokens.local, user: 'ann' }) },
        { origin, area: 'session', key: 'refresh_token', value: tokens.session },
        { origin, area: 'indexeddb', key: 'auth', value: JSON.stringify(database()) },
      ].filter(({ area }) => places.includes(area));
      const cookies = tokens.cookie ? [cookie('sid', tokens.cookie, { domain: '127.0.0.1' })] : [];
      signIn(home, site.host, '', { cookies, storage, usesStorage: storage.length > 0 });
    },
    /** The places whose present token the vault lacks. */
    missingIn(home) {
      const stored = JSON.stringify(home.sessions.get(home.keyOf(site.host)));
      return places.filter((place) => !stored.includes(tokens[place]));
    },
  });
}
