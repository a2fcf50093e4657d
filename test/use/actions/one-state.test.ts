import { expect, it } from 'vitest';
import { acting } from '../../support/acting.js';
import { cookie, signIn } from '../../support/homes.js';
import { renewingSite } from '../../support/renewing-site.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, serve } from '../../support/servers.js';

function bothOn(...origins) {
  const actor = acting(origins, { network: { allow_private: ['127.0.0.1'] } });
  const { scrape } = scraping({ home: actor.home });
  const stored = (site) => actor.home.sessions.get(actor.home.keyOf(site.host));
  const valuesIn = (site) => Object.fromEntries(stored(site).storage.map(({ key, value }) => [key, value]));
  const write = (site, key, value) =>
    actor.home.lease(new URL(site.origin)).store({ storage: [{ origin: site.origin, area: 'local', key, value }] });
  return { ...actor, scrape, stored, valuesIn, write };
}

const inStorage = (site, values) => ({
  usesStorage: true,
  storage: Object.entries(values).map(([key, value]) => ({ origin: site.origin, area: 'local', key, value })),
});

it.each([
  ['reads them from storage each time', ''],
  ['keeps them in a variable', '?memory'],
  ['takes a while to store them', '?slow=1700'],
])('shares single-use tokens between reads and an open page that %s', async (_, query) => {
  const site = await renewingSite();
  const { home, open, scrape } = bothOn(site.origin);
  site.signIn(home);
  const page = await open(`${site.origin}/${query}`, true);
  expect((await scrape(site.origin)).content).toContain('Renewed 1 times');
  expect((await scrape(`${site.origin}/rows`)).status).toBe('ok');
  await page.click(/Renew"/);
  expect(await page.text()).toContain('Renewed 2 times');
  expect([site.spent, site.missingIn(home)]).toEqual([[], []]);
});

it('stores what a page renews between steps, and makes it wait while another has the turn', async () => {
  const site = await renewingSite();
  const { home, open, scrape } = bothOn(site.origin);
  site.signIn(home);
  await open(`${site.origin}/?every=200`, true);
  for (const path of ['/', '/rows', '/?every=200']) expect((await scrape(site.origin + path)).status).toBe('ok');
  const { renewals } = site;
  await expect.poll(() => site.renewals).toBeGreaterThan(renewals + 2);
  site.isResting = true;
  await expect.poll(() => site.missingIn(home)).toEqual([]);
  expect(site.spent).toEqual([]);
});

it('leaves storage as it was under a renewal that had to wait, for a page that insists on that', async () => {
  const site = await renewingSite(['local']);
  const { home, open } = bothOn(site.origin);
  site.signIn(home);
  for (const _ of [1, 2]) await open(`${site.origin}/?guarded&every=300`, true);
  const { renewals } = site;
  await expect.poll(() => site.renewals > renewals + 6 || site.spent.length > 0).toBe(true);
  expect(site.spent).toEqual([]);
});

it('stores a token as soon as the page of a read has, though the read goes on', async () => {
  const site = await renewingSite();
  const { home, scrape } = scraping();
  site.signIn(home);
  const cancel = new AbortController();
  let isOver = false;
  const reading = scrape(site.origin, { render: 'always', waitFor: 'Never shown', signal: cancel.signal }).finally(
    () => {
      isOver = true;
    },
  );
  await expect.poll(() => site.renewals > 0 && site.missingIn(home)).toEqual([]);
  expect(isOver).toBe(false);
  cancel.abort();
  await reading.catch(() => {});
});

it('tells an open page of a change as another tab would, and keeps its old copy out of the vault', async () => {
  const site = await serve({
    '/': `<h1>Barn</h1><button onclick="localStorage.state = JSON.stringify({ ...state, theme: 'dark' })">Dark</button><script>
      const state = JSON.parse(localStorage.state);
      onstorage = ({ key }) => fetch('/heard/' + key);</script>`,
  });
  const { home, open, write, valuesIn } = bothOn(site.origin);
  signIn(home, site.host, 'token-0123456789', inStorage(site, { state: '{"token":"first-8f3k2j9x"}' }));
  const page = await open(site.origin, true);
  write(site, 'state', '{"token":"second-7d2m4q1z"}');
  await expect.poll(() => site.requests.map(({ path }) => path)).toContain('/heard/state');
  await page.click(/Dark/);
  expect(JSON.parse(valuesIn(site).state)).toEqual({ token: 'second-7d2m4q1z', theme: 'dark' });
});

it('stops a request with a replaced value that may be an id, and never exchanges it', async () => {
  const site = await serve({
    '/': `<h1>Barn</h1><button onclick="fetch('/delete?which=' + pick, { method: 'POST' })">Delete</button><script>const pick = localStorage.pick</script>`,
  });
  const { home, open, write } = bothOn(site.origin);
  signIn(home, site.host, 'token-0123456789', inStorage(site, { pick: 'x8f3k2j9x0q7w' }));
  const page = await open(site.origin, true);
  write(site, 'pick', 'y7d2m4q1z5t3e');
  expect((await page.click(/Delete/)).warnings).toContainEqual(expect.stringContaining('was not sent'));
  expect(site.requests.map(({ path }) => path)).not.toContain('/delete');
});

it('stores a database that a page wrote just before it left for another origin, and a worker waits its turn', async () => {
  const other = await serve({ '/': '<h1>Elsewhere</h1>' });
  const site = await serve({
    '/worker.js': {
      headers: { 'content-type': 'text/javascript' },
      body: `onmessage = ({ data }) => fetch('/used', { headers: { authorization: 'Bearer ' + data } })`,
    },
    '/': `<h1>Barn</h1><button onclick="helper.postMessage(token)">Use</button><button onclick="leave()">Leave</button><script>
      const [helper, token] = [new Worker('/worker.js'), localStorage.access_token];
      function leave() {
        const opening = indexedDB.open('kept');
        opening.onupgradeneeded = () => opening.result.createObjectStore('tokens').put('third-5h1p8v2c', 'token');
        opening.onsuccess = () => { location = '${other.origin}'; };
      }</script>`,
  });
  const { home, open, write, valuesIn } = bothOn(site.origin, other.origin);
  signIn(home, site.host, 'token-0123456789', inStorage(site, { access_token: 'first-8f3k2j9x' }));
  const page = await open(site.origin, true);
  write(site, 'access_token', 'second-7d2m4q1z');
  await page.click(/Use/);
  await expect
    .poll(() => site.requests.find(({ path }) => path === '/used')?.headers.authorization)
    .toBe('Bearer second-7d2m4q1z');
  expect(await page.click(/Leave/)).toMatchObject({ url: `${other.origin}/`, popup: undefined });
  await expect.poll(() => valuesIn(site).kept).toContain('third-5h1p8v2c');
});

it('tries no earlier cookie at a page that asks for the password again, while the login is alive', async () => {
  let turn = 0;
  const spent = [];
  const replacing =
    (body) =>
    ({ cookies }) => {
      if (cookies.sid !== `single-use-${turn}`) return spent.push(cookies.sid) && { status: 401 };
      return { body, headers: { 'set-cookie': `sid=single-use-${++turn}; Path=/; HttpOnly` } };
    };
  const site = await serve({
    '/': replacing('<h1>Stock</h1><a href="/logout">Log out</a>'),
    '/admin': replacing(loginForm()),
  });
  const { home, scrape } = scraping();
  signIn(home, site.host, '', { cookies: [cookie('sid', 'single-use-0', { domain: '127.0.0.1' })] });
  for (const _ of [1, 2, 3]) expect((await scrape(`${site.origin}/admin`)).status).toBe('login_required');
  expect([spent, (await scrape(site.origin)).status]).toEqual([[], 'ok']);
});
