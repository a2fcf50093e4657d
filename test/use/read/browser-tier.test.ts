import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { scrapePage } from '../../../src/use/read/read-page.js';
import { launchBrowser } from '../../../src/web/chrome/process/launch.js';
import { cookie, cookiesOf, openHome, rotate, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, redirect, serve, withCookies } from '../../support/servers.js';

const shell = (script) =>
  `<div id="root"></div><script>const show = (text) => { root.textContent = text }; ${script}</script>`;
const ALWAYS = { render: 'always' };

function countingLaunches(options = {}) {
  const launched = [];
  const launcher = async (setup) => {
    const browser = await launchBrowser({ ...setup, args: [...setup.args, '--enable-automation'] });
    const { processInfo } = await browser.cdp.send('SystemInfo.getProcessInfo');
    const { arguments: flags } = await browser.cdp.send('Browser.getBrowserCommandLine');
    const profile = flags.find((flag) => flag.startsWith('--user-data-dir=')).split('=')[1];
    launched.push({ ...browser, profile, pid: processInfo.find(({ type }) => type === 'browser').id });
    return browser;
  };
  return { ...scraping({ launcher, ...options }), launched };
}

it('starts Chrome only for a script shell, keeps it warm, and recovers from a crash', async () => {
  const site = await serve({ '/static': '<h1>Plain</h1><script>1</script>', '/app': shell("show('Drawn')") });
  const { scrape, launched } = countingLaunches();
  expect(await scrape(`${site.origin}/static`)).toMatchObject({ tier: 'http' });
  expect(await scrape(`${site.origin}/app`, { render: 'never' })).toMatchObject({
    tier: 'http',
    extractionQuality: 'partial',
  });
  expect(launched).toHaveLength(0);
  const drawn = async () =>
    expect(await scrape(`${site.origin}/app`)).toMatchObject({
      tier: 'browser',
      content: 'Drawn',
      extractionQuality: 'complete',
    });
  await drawn();
  await drawn();
  expect(launched).toHaveLength(1);
  process.kill(launched[0].pid, 'SIGKILL');
  await drawn();
  expect([launched.length, existsSync(launched[0].profile)]).toEqual([2, false]);
});

it('exits when idle, and leaves no process or profile', async () => {
  const site = await serve({ '/': 'Hello' });
  const { scrape, launched } = countingLaunches({ idleMs: 50 });
  await scrape(site.origin, ALWAYS);
  await expect.poll(() => existsSync(launched[0].profile)).toBe(false);
  expect(() => process.kill(launched[0].pid, 0)).toThrow();
});

it('waits for slow requests, timers and workers, but not for a heartbeat', async () => {
  const site = await serve({
    '/data': () => new Promise((resolve) => setTimeout(resolve, 700, 'Done')),
    '/request': shell(
      "show('Menu'); fetch('/data').then((r) => r.text()).then(() => fetch('/data')).then((r) => r.text()).then(show)",
    ),
    '/timer': shell("show('Menu'); setTimeout(show, 900, 'Done')"),
    '/worker': shell(
      `show('Loading…'); new Worker(URL.createObjectURL(new Blob(["setTimeout(postMessage, 900, 'Done')"]))).onmessage = (e) => show(e.data)`,
    ),
    '/refresh': shell(
      `show('${'Plenty to read. '.repeat(20)}'); new Worker('/refresh.js').onmessage = (e) => show(e.data)`,
    ),
    '/refresh.js': () =>
      new Promise((resolve) =>
        setTimeout(resolve, 900, {
          headers: { 'content-type': 'text/javascript' },
          body: "fetch('/data').then((r) => r.text()).then(postMessage)",
        }),
      ),
    '/shared': shell("new SharedWorker('/refresh.js'); navigator.serviceWorker?.register('/refresh.js'); show('Done')"),
    '/ended': shell("setTimeout((worker) => worker.terminate(), 100, new Worker('/refresh.js')); show('Done')"),
    '/no-worker': shell("new Worker('/missing.js').onerror = () => show('Done')"),
    '/interval': shell("show('Menu'); setInterval(show, 1000, 'Done')"),
    '/dialog': shell("alert('Hi'); location = '/heartbeat'"),
    '/heartbeat': shell("show('Done'); (function beat() { setTimeout(beat, 50) })(); new EventSource('/stream')"),
    '/stream': ({ response }) => void response.writeHead(200, { 'content-type': 'text/event-stream' }).write('\n'),
  });
  const { scrape } = scraping();
  for (const path of [
    '/request',
    '/timer',
    '/worker',
    '/refresh',
    '/no-worker',
    '/ended',
    '/shared',
    '/interval',
    '/dialog',
  ]) {
    expect(await scrape(site.origin + path, ALWAYS), path).toMatchObject({
      content: 'Done',
      extractionQuality: 'complete',
    });
  }
});

it('reads what a person sees, tells failures apart, and leaves other types to the HTTP tier', async () => {
  const page = `<style>.gone { display: none }</style><p class="gone">Hidden</p><p id="host"><b>slotted</b></p><iframe srcdoc="<h2>Framed</h2>"></iframe>
    <input id="field"><script>host.attachShadow({ mode: 'open' }).innerHTML = 'Shadow <slot></slot>'; field.value = 'typed'</script>`;
  const site = await serve({
    '/': page,
    '/wall': shell(`document.body.innerHTML = ${JSON.stringify(loginForm())}`),
    '/missing': { status: 404 },
    '/data': { headers: { 'content-type': 'application/json' }, body: '{"a":1}' },
    '/file': { headers: { 'content-type': 'text/csv', 'content-disposition': 'attachment' }, body: 'a,b' },
  });
  const { scrape } = scraping();
  const results = [];
  for (const path of ['/', '/wall', '/missing', '/data', '/file'])
    results.push(await scrape(site.origin + path, ALWAYS));
  expect(results).toMatchObject([
    { content: 'Shadow **slotted**\n\n## Framed\n\ntyped' },
    { status: 'login_required' },
    { reason: 'not_found', tier: 'browser' },
    { content: '{"a":1}' },
    { content: 'a,b' },
  ]);
});

it('stores what the page changes, restores only once, follows the vault, and never serves a cached page', async () => {
  let views = 0;
  const script =
    "localStorage.n = Number(localStorage.n) + 1; localStorage.removeItem('once'); location.hash ? show(localStorage.n) : location = '/?again#x'";
  const site = await serve({
    '/': () => ({ body: shell(script), headers: { 'cache-control': 'max-age=600', 'set-cookie': `views=${++views}` } }),
  });
  const { home, scrape } = scraping();
  const storage = ['n', 'once'].map((key) => ({ origin: site.origin, area: 'local', key, value: '0' }));
  signIn(home, site.host, 'first', { storage, userAgent: 'Laptop/1.0', acceptLanguage: 'de-CH,de;q=0.9' });
  expect((await scrape(site.origin, ALWAYS)).content).toBe('2');
  rotate(home, site.host, 'second');
  expect((await scrape(site.origin, ALWAYS)).content).toBe('4');
  expect(home.sessions.get(home.keyOf(site.host)).storage).toMatchObject([{ key: 'n', value: '4' }]);
  expect(cookiesOf(home, site.host)).toEqual({ sid: 'second', views: '4' });
  await scrape(site.origin, { render: 'never' });
  const pages = site.requests.filter(({ path }) => path === '/');
  expect(pages.map(({ cookies }) => cookies.sid)).toEqual(['first', 'first', 'second', 'second', 'second']);
  expect(new Set(pages.map(({ headers }) => `${headers['user-agent']} ${headers['accept-language']}`))).toEqual(
    new Set(['Laptop/1.0 de-CH,de;q=0.9']),
  );
});

it('shares no context between users, tenants or anonymous readers, and keeps a session from another port', async () => {
  const other = await serve({ '/': 'Other' });
  const site = await serve({
    '/': shell(
      "show(document.cookie + ',' + (localStorage.seen ?? 'new')); localStorage.seen = 'seen'; document.cookie = 'mark=1'",
    ),
    '/leave': redirect(other.origin),
  });
  const { home, scraper } = scraping();
  const signedIn = (identity, value) => {
    signIn(home.as(identity), site.host, '', {
      cookies: [cookie('who', value, { domain: '127.0.0.1', httpOnly: false })],
    });
    return home.as(identity);
  };
  const readers = [
    signedIn({ user: 'a' }, 'a'),
    signedIn({ user: 'b' }, 'b'),
    signedIn({ tenant: 't', user: 'a' }, 't'),
    home,
    home,
  ];
  const seen = [];
  for (const reader of readers) seen.push((await scrapePage(scraper, reader, { url: site.origin, ...ALWAYS })).content);
  expect(seen).toEqual(['who=a,new', 'who=b,new', 'who=t,new', ',new', ',new']);
  expect((await scrapePage(scraper, readers[0], { url: `${site.origin}/leave`, ...ALWAYS })).content).toBe('Other');
  expect(other.requests[0].headers.cookie).toBeUndefined();
});

it('loses only the cookie that Chrome refuses, names it, and keeps it in the vault', async () => {
  const site = await serve({ '/': ({ headers }) => `Got ${headers.cookie}` });
  const { home, scrape } = scraping();
  const local = { domain: '127.0.0.1' };
  signIn(home, site.host, '', {
    cookies: [
      cookie('odd', 'x', { ...local, sameSite: 'None' }),
      cookie('a', 'ok', local),
      cookie('bad', ' y', { ...local, sourcePort: 99999 }),
    ],
  });
  expect(await scrape(site.origin, ALWAYS)).toMatchObject({
    content: 'Got a=ok',
    warnings: [expect.stringContaining('"odd"'), expect.stringContaining('"bad"')],
  });
  expect(Object.keys(cookiesOf(home, site.host))).toHaveLength(3);
});

it.each([false, true])(
  'lets a redirect, frame, worker, fetch or WebSocket reach another server only if that is allowed: %s',
  async (allowed) => {
    const other = await serve({ '*': 'Other' });
    other.server.on('upgrade', (request, socket) => other.requests.push({ path: request.url }) && socket.destroy());
    const script = `const worker = new Worker('/worker.js');
    const tries = [fetch('${other.origin}/fetch', { mode: 'no-cors' }), new Promise((r) => { worker.onmessage = r }),
      new Promise((r) => { new WebSocket('ws://${other.host}/socket').onclose = r }), new Promise((r) => { onload = r })];
    Promise.allSettled(tries).then(() => show('Tried'))`;
    const site = await serve({
      '/': `<iframe hidden src="${other.origin}/frame"></iframe>${shell(`show('Loading'); ${script}`)}`,
      '/worker.js': {
        headers: { 'content-type': 'text/javascript' },
        body: `fetch('${other.origin}/worker', { mode: 'no-cors' }).finally(() => postMessage(1))`,
      },
      '/redirect': redirect(`${other.origin}/redirect`),
      '/script': shell(`location = '${other.origin}/script'`),
    });
    const { scrape } = scraping({ network: { allow_private: allowed ? [site.host, other.host] : [site.host] } });
    expect((await scrape(site.origin, ALWAYS)).content).toBe('Tried');
    for (const path of ['/redirect', '/script'])
      expect((await scrape(site.origin + path, ALWAYS)).status).toBe(allowed ? 'ok' : 'blocked');
    const reached = other.requests.map(({ path }) => path);
    expect(reached.sort()).toEqual(allowed ? ['/fetch', '/frame', '/redirect', '/script', '/socket', '/worker'] : []);
    expect(other.connections > 0).toBe(allowed);
  },
);

it('lets other pages through while one spins, and keeps the token that it was given', async () => {
  const site = await serve({ '/spin': withCookies(shell('for (;;);'), 'sid=rotated; Path=/; HttpOnly'), '/': 'Fine' });
  const { home, scraper, scrape } = scraping();
  signIn(home, site.host);
  const stop = new AbortController();
  const spinning = scrape(`${site.origin}/spin`, { ...ALWAYS, signal: stop.signal });
  await expect.poll(() => site.requests.length).toBeGreaterThan(0);
  expect((await scrapePage(scraper, home.as({ user: 'other' }), { url: site.origin, ...ALWAYS })).content).toBe('Fine');
  stop.abort();
  expect((await spinning).reason).toBe('cancelled');
  await expect.poll(() => cookiesOf(home, site.host).sid).toBe('rotated');
});

it('says that a shell needs a browser when there is none', async () => {
  const site = await serve({ '/': shell('') });
  const { scrape } = scraping({
    home: openHome({ env: { CHROME_PATH: '/nowhere', COOKIEFERRY_ALLOW_PRIVATE: site.host } }),
  });
  expect(await scrape(site.origin)).toMatchObject({
    extractionQuality: 'partial',
    warnings: [expect.stringContaining('CHROME_PATH')],
  });
  expect((await scrape(site.origin, ALWAYS)).reason).toBe('no_browser');
});
