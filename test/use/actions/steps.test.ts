import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loginThenCapture } from '../../../src/use/actions/capture-tools.js';
import { withBoundedChanges } from '../../../src/use/actions/results.js';
import { loadManifest } from '../../../src/use/secrets/manifest.js';
import { acting, PASSWORD, uidIn } from '../../support/acting.js';
import { signIn, tempDir } from '../../support/homes.js';
import { gatedSite, serve } from '../../support/servers.js';

it('tells refusals first, each time, and a standing banner once', async () => {
  const form = (note = '') => `<div class="alert-danger">Licence expired</div><main><h1>Berth</h1>${note}
    <form method="post"><label>Depth <input name="depth" required></label><button class="btn-danger">Save</button></form>
    <button onclick="fetch('/api', { method: 'PATCH' }).then(() => { toast.textContent = 'Could not publish' })">Publish</button>
    <div id="toast" role="status"></div></main>`;
  const site = await serve({
    '/': ({ method }) => form(method === 'POST' ? '<ul class="errorlist"><li>Too deep</ul>' : ''),
    '/api': { status: 409 },
  });
  const { actions, open } = acting([site.origin]);
  const { page, changes: first } = await open(site.origin);
  expect(first).toMatch(/^! error "Licence expired"\n\+ uid=\d+ main\n\+ uid=\d+ heading "Berth"/);
  const click = (changes, pattern) => actions.click(page, uidIn(changes, pattern), {});
  for (const _ of [1, 2]) expect((await click(first, /"Save"/)).changes).toMatch(/^! error "Depth: Please fill/);
  expect(await click(first, /Publish/)).toMatchObject({
    changes: '! alert "Could not publish"',
    warnings: [expect.stringMatching(/PATCH.*409/)],
  });
  let changes = first;
  for (const _ of [1, 2]) {
    const filled = await actions.fill(page, [{ uid: uidIn(changes, /textbox/), value: '99' }]);
    expect(filled.changes).toMatch(/^\+ uid=\d+ textbox "Depth" value="99"/);
    const refused = await click(changes, /"Save"/);
    expect(refused).toMatchObject({
      changes: expect.stringMatching(/^! error "Too deep"\n\+/),
      warnings: [expect.stringContaining('may have refused')],
    });
    changes = refused.changes;
  }
});

it('tells of a toast that has gone, of one that was faded in, and of a write that got no answer', async () => {
  const site = await serve({
    '/': `<button onclick="const note = document.body.appendChild(Object.assign(document.createElement('div'), { className: 'toast-error', textContent: 'Not saved' })); setTimeout(() => note.remove(), 200)">Brief</button>
      <div id="faded" role="alert" style="opacity: 0">Too late</div><button onclick="faded.style.opacity = 1">Fade</button>
      <button onclick="fetch('/lost', { method: 'POST' })">Lose</button>`,
    '/lost': ({ response }) => void response.destroy(),
  });
  const page = await acting([site.origin]).open(site.origin);
  expect(page.changes).not.toContain('!');
  expect([(await page.click(/Brief/)).changes, (await page.click(/Fade/)).changes]).toEqual([
    '! error "Not saved"',
    '! alert "Too late"',
  ]);
  expect((await page.click(/Lose/)).warnings).toEqual([expect.stringMatching(/No answer came to a POST/)]);
});

it('clicks the element that was named, and no other, on a page that moves', async () => {
  const buttons = Array.from(
    { length: 200 },
    (_, n) => `<button style="display: block" onclick="document.title += ' ${n}'">Row ${n}.</button>`,
  );
  const site = await serve({
    '/': `<title>Clicked</title>${buttons.join('')}<script>let left = 2; onmousemove = () => left-- > 0 && scrollBy(0, 100)</script>`,
  });
  const page = await acting([site.origin]).open(site.origin);
  expect((await page.click(/Row 100\./)).title).toBe('Clicked 100');
});

it('bounds changes between lines, and says what it left out', () => {
  const lines = (mark) => Array.from({ length: 500 }, (_, n) => `${mark} link "${'x'.repeat(n)}"`);
  const { changes } = withBoundedChanges({
    changes: ['! error "No"', ...lines('+').reverse(), ...lines('-')].join('\n'),
  });
  expect(changes).toMatch(/^! error "No"\n(\+ .*…\n)+(- .*\n)+\(\d+ more appeared and \d+ more went/);
  expect(changes.length).toBeLessThan(1700);
});

it('narrows a snapshot by query or uid, and lets no query probe a secret', async () => {
  const rows = Array.from({ length: 50 }, (_, n) => `<tr><td>Vessel ${n}.<td><button>Edit ${n}</button>`).join('');
  const site = await serve({ '/': `<table><tr><th>Name<th>Act${rows}</table><p>${PASSWORD.replace('<', '&lt;')}` });
  const { actions, open } = acting([site.origin]);
  const { page } = await open(site.origin);
  const bare = ({ snapshot }) => snapshot.replace(/ *uid=\d+ /g, '').split('\n');
  const found = await actions.snapshot(page, { query: 'vessel  7.' });
  expect(bare(found).filter((line) => /Vessel|button/.test(line))).toEqual(['cell "Vessel 7."', 'button "Edit 7"']);
  expect(bare(await actions.snapshot(page, { uid: uidIn(found.snapshot, /cell "Edit/) }))).toEqual([
    'cell "Edit 7"',
    'button "Edit 7"',
  ]);
  expect(await actions.snapshot(page, { query: PASSWORD.slice(0, 4) })).toMatchObject({
    snapshot: '',
    message: expect.stringContaining('None'),
  });
  expect((await actions.snapshot(page, { uid: 9999 })).reason).toBe('stale_uid');
});

it('goes by relative addresses and history, sends no form again, and hovers and scrolls', async () => {
  const site = await serve({
    '*': ({
      path,
      method,
    }) => `<title>${method} ${path}</title><style>#menu a { display: none } #menu:hover a { display: block }</style>
      <div id="menu"><button>Menu</button><a href="/x">Hidden item</a></div><form method="post" action="/sent"><button>Send</button></form>
      <div style="height: 3000px"></div><script>onscroll = () => scrollY > 2000 && !self.more && document.body.insertAdjacentHTML('beforeend', '<p id="more">More rows')</script>`,
  });
  const { actions, open } = acting([site.origin]);
  const page = await open(`${site.origin}/a/one`);
  const go = async (...where) => {
    const { title, reason } = await actions.navigate(page.page, ...where);
    return title ?? reason;
  };
  expect(await go(undefined, 'back')).toBe('no_history');
  expect([await go('two.php?id=a:1'), await go('../three'), await go(`${site.host}/four`)]).toEqual([
    'GET /a/two.php',
    'GET /three',
    'GET /four',
  ]);
  expect([await go('//localhost:9/'), await go(), await go(undefined, 'back'), await go(undefined, 'forward')]).toEqual(
    ['origin_not_allowed', 'usage', 'GET /three', 'GET /four'],
  );
  await page.click(/Send/);
  expect(await go(undefined, 'reload')).toBe('GET /sent');
  expect(site.requests.filter(({ method }) => method === 'POST')).toHaveLength(1);
  expect((await actions.hover(page.page, await page.uid(/Menu/))).changes).toMatch(/^\+ uid=\d+ link "Hidden item"/);
  expect((await actions.scroll(page.page, 'up')).warnings).toEqual([expect.stringContaining('Nothing moved')]);
  expect((await actions.scroll(page.page, 'bottom')).changes).toContain('More rows');
});

it('holds the limit on pages under parallel calls, and says that a session exists', async () => {
  const site = await gatedSite();
  const { home, actions } = acting([site.origin]);
  signIn(home, site.host);
  const results = await Promise.all(Array.from({ length: 10 }, () => actions.newPage(site.origin)));
  expect(results.flatMap(({ reason }) => reason ?? [])).toEqual(['too_many_pages', 'too_many_pages']);
  expect(results[0]).toMatchObject({
    warnings: [expect.stringContaining('session: true')],
    credentials: ['$BROWSER_CRED_APP_PASS', '$BROWSER_CRED_APP_USER'],
  });
});

it("signs in once for all offsets, with a manifest's secrets, which are bound like any other", async () => {
  const [site, other] = [await gatedSite(), await gatedSite()];
  const { home, tasks } = acting([site.origin, other.origin], {
    browser: { credentials: { 'tide-desk': [site.origin] } },
  });
  const manifest = join(tempDir(), 'tides.json');
  const values = { TIDES_USERNAME: 'pilot', TIDES_PASSWORD: 'secret', TIDES_API_TOKEN: 'for-the-server-alone' };
  writeFileSync(manifest, JSON.stringify({ id: 'tide-desk', secrets: Object.keys(values).map((name) => ({ name })) }));
  loadManifest(home, manifest);
  for (const [name, value] of Object.entries(values)) home.secrets.set({ name, server: 'tide-desk' }, value, false);
  const capture = ({ origin }, offset = undefined) =>
    loginThenCapture(
      tasks,
      { home: home.forCall() },
      { loginUrl: `${origin}/login`, targetUrl: origin, service: 'tide-desk', offset },
    );
  for (const offset of [0, 5])
    expect(await capture(site, offset)).toMatchObject({ status: 'ok', content: '# Members only' });
  expect(await capture(other)).toMatchObject({ status: 'denied', reason: 'origin_not_bound' });
  expect([...site.requests, ...other.requests].flatMap(({ body }) => body || [])).toEqual([
    'user=pilot&password=secret',
  ]);
});
