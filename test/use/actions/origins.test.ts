import { expect, it, vi } from 'vitest';
import { acting } from '../../support/acting.js';
import { redirect, serve } from '../../support/servers.js';

it('lets no request out by redirect, link, form, popup, frame, fetch, worker, beacon or WebSocket', async () => {
  const other = await serve({ '*': 'Other' });
  const button = (name, script) => `<button onclick="${script}">${name}</button>`;
  const site = await serve({
    '/away': redirect(other.origin),
    '/worker.js': {
      headers: { 'content-type': 'text/javascript' },
      body: `fetch('${other.origin}').catch(() => postMessage(1))`,
    },
    '/': [
      `<a href="${other.origin}">link</a> <a href="/away">redirect</a> <a target="_blank" href="/away">tab</a>`,
      `<form method="post" action="${other.origin}"><button>form</button></form><link rel="preconnect" href="${other.origin}">`,
      button('popup', `window.open('${other.origin}')`),
      button(
        'frame',
        `document.body.append(Object.assign(document.createElement('iframe'), { src: '${other.origin}' }))`,
      ),
      button('fetch', `fetch('${other.origin}')`),
      button('beacon', `navigator.sendBeacon('${other.origin}'); fetch('/')`),
      button('worker', "new Worker('/worker.js')"),
      button('socket', `new WebSocket('ws://${other.host}')`),
    ].join(''),
  });
  const { actions, open } = acting([site.origin]);
  const blocked = { status: 'blocked', origin: other.origin };
  for (const url of [other.origin, `${site.origin}/away`])
    expect(await actions.newPage(url)).toMatchObject({ ...blocked, page: undefined });
  const page = await open(site.origin);
  for (const way of ['link', 'redirect', 'form', 'tab', 'popup']) {
    expect(await page.click(new RegExp(`(link|button) "${way}"`)), way).toMatchObject({ ...blocked, page: page.page });
  }
  for (const way of ['frame', 'fetch', 'beacon', 'worker', 'socket']) {
    const seen = [await page.click(new RegExp(`button "${way}"`))];
    await expect
      .poll(
        async () => seen.push(await actions.snapshot(page.page)) && String(seen.flatMap((one) => one.blockedOrigins)),
        { message: way },
      )
      .toContain(other.host);
  }
  expect(other.connections).toBe(0);
});

it.each([
  'file:///nowhere',
  'data:text/html,hi',
  'javascript:alert(1)',
  'chrome://version',
  'view-source:http://127.0.0.1:9/',
  'blob:http://127.0.0.1:9/1',
  'https://127.0.0.1:9/',
])('refuses %s', async (url) => {
  expect((await acting(['http://127.0.0.1:9']).actions.newPage(url)).status).toBe('blocked');
});

it.each([undefined, '', ','])('goes nowhere with the list %j, and logs a warning', async (list) => {
  const site = await serve({ '/': 'Hello' });
  const logged = vi.spyOn(process.stderr, 'write').mockImplementation(() => true);
  expect((await acting([], { env: { BROWSER_ALLOWED_ORIGINS: list } }).actions.newPage(site.origin)).status).toBe(
    'blocked',
  );
  expect([site.connections, logged.mock.calls.at(-1)]).toEqual([
    0,
    [expect.stringContaining('BROWSER_ALLOWED_ORIGINS')],
  ]);
  logged.mockRestore();
});

it('refuses to start with an entry that is no origin', () => {
  expect(() => acting(['https://*.example.com']).home.settings).toThrow(/BROWSER_ALLOWED_ORIGINS.*wildcard/);
});

it("admits a CDN's static files, without cookies, and nothing else of it", async () => {
  const cdn = await serve({
    '*': { headers: { 'content-type': 'text/javascript' }, body: "document.title = 'From the CDN'" },
  });
  const tries = `fetch('${cdn.origin}/fetch'); new WebSocket('ws://${cdn.host}/socket')`;
  const site = await serve({
    '/': `Hi<script>document.cookie = 'a=1'; ${tries}</script><script src="${cdn.origin}/app.js"></script><iframe src="${cdn.origin}/frame"></iframe>`,
  });
  const { actions, open } = acting([site.origin], { browser: { asset_origins: [cdn.origin] } });
  expect((await open(site.origin)).title).toBe('From the CDN');
  expect((await actions.newPage(cdn.origin)).status).toBe('blocked');
  expect([cdn.connections, cdn.requests.map(({ path, headers }) => [path, headers.cookie])]).toEqual([
    1,
    [['/app.js', undefined]],
  ]);
});
