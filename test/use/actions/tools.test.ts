import { expect, it } from 'vitest';
import { readTrail } from '../../../src/store/audit/trail.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { Actions } from '../../../src/use/actions/actions.js';
import { acting } from '../../support/acting.js';
import { cookiesOf, signIn } from '../../support/homes.js';
import { gatedSite, serve, withCookies } from '../../support/servers.js';

it('works frames, shadow DOM, selects, checkboxes, controlled inputs, keys and dialogs, and waits for what a click causes', async () => {
  const framed = await serve({
    '/': "<label>Inner <input></label><button onclick=\"parent.postMessage(document.querySelector('input').value, '*')\">Send</button>",
  });
  const site = await serve({
    '/slow': ({ body }) => new Promise((resolve) => setTimeout(resolve, 500, `Saved ${body}`)),
    '/': `<h1>Settings</h1><label>Name <input id="who" value="old"></label><input id="day" type="date" aria-label="Day">
      <select id="size" aria-label="Size"><option value="s">Small<option value="l">Large</select>
      <label><input id="agree" type="checkbox" style="opacity: 0; position: absolute"> Agree</label><div id="notes" contenteditable aria-label="Notes">x</div>
      <p id="host"></p><div style="height: 2000px"></div><iframe src="${framed.at('localhost')}/"></iframe><button id="save">Save</button><p id="out"></p>
      <script>
        const state = {};
        who.oninput = (event) => { if (event.isTrusted) state.who = who.value };
        who.onkeydown = (event) => { if (event.key === 'Escape') state.escaped = true };
        onmessage = (event) => { state.inner = event.data };
        host.attachShadow({ mode: 'open' }).innerHTML = '<button>Shadow</button>';
        host.shadowRoot.firstChild.onclick = () => { state.shadow = true };
        save.onclick = async () => {
          if (!confirm('Sure?')) return;
          const body = [...Object.values(state), day.value, size.value, agree.checked, notes.textContent].join();
          out.textContent = await (await fetch('/slow', { method: 'POST', body })).text();
          setTimeout(() => { out.textContent = 'Later' }, 3500);
        };
      </script>`,
  });
  const { actions, open } = acting([site.origin, framed.at('localhost')]);
  const page = await open(site.origin);
  expect(await page.text()).toMatch(/^uid=1 heading "Settings" level=1\n(.*\n)?uid=\d textbox "Name" value="old"\n/);
  const steps = [
    () => page.fill(/textbox "Name"/, 'new'),
    () => page.press('Escape'),
    () => page.fill(/Date "Day"/, '2026-05-01'),
    () => page.fill(/combobox/, 'Large'),
    () => page.fill(/checkbox/, 'true'),
    () => page.fill(/"Notes"/, 'noted'),
    () => page.click(/button "Shadow"/),
    () => page.fill(/textbox "Inner"/, 'framed'),
    () => page.click(/button "Send"/),
  ];
  for (const step of steps) expect(await step(), String(step)).toMatchObject({ status: 'ok' });
  expect((await page.click(/button "Save"/, { dialog: 'dismiss' })).dialogs).toEqual(['confirm dismissed: Sure?']);
  await page.click(/button "Save"/);
  expect(await page.text()).toContain('Saved new,true,true,framed,2026-05-01,l,true,noted');
  expect((await actions.waitFor(page.page, 'Later', 20_000)).status).toBe('ok');
  expect(await actions.waitFor(page.page, 'Never', 1)).toMatchObject({ reason: 'text_not_found', page: page.page });
  expect((await actions.close(page.page)).summary).toEqual({
    pagesVisited: [`${site.origin}/`],
    formsSubmitted: 1,
    signIn: 'not_attempted',
  });
});

it('refuses a stale uid or a covered element, and follows a popup there and back', async () => {
  const site = await serve({
    '/': `<button onclick="this.remove()">Once</button><button onclick="window.open('/popup')">Pop</button><a href="/next">Next</a>`,
    '/popup': '<button onclick="window.close()">Done</button>',
    '/next': '<button>Under</button><div style="position: fixed; inset: 0"></div>',
  });
  const { actions, open } = acting([site.origin]);
  const page = await open(site.origin);
  const [once, pop] = [await page.uid(/Once/), await page.uid(/Pop/)];
  await actions.click(page.page, once, {});
  expect(await actions.click(page.page, once, {})).toMatchObject({
    status: 'error',
    reason: 'stale_uid',
    message: expect.stringContaining('take_snapshot'),
  });
  expect((await actions.click(page.page, pop, {})).url).toBe(`${site.origin}/popup`);
  expect((await page.click(/Done/)).url).toBe(`${site.origin}/`);
  await page.click(/Next/);
  expect((await actions.click(page.page, pop, {})).reason).toBe('stale_uid');
  expect((await page.click(/Under/)).message).toContain('covered');
});

it('clicks what is larger than the window, names the link that lies over a card, refuses what a field would not hold, and closes a new tab', async () => {
  const site = await serve({
    '/': `<section aria-label="Rows 1 to 120"><b>12</b></section><input aria-label="Pin" maxlength="4"><input aria-label="Count" type="number">
      <select multiple aria-label="Groups"><option selected>admin<option>user<option>guest</select>
      <div style="position: relative"><h2>Card</h2><a href="#card" aria-label="Open" style="position: absolute; inset: 0"></a></div>
      <a href="#tall" style="display: block; height: 3000px">Tall</a><a target="_blank" href="/">Tab</a>`,
  });
  const { actions, open } = acting([site.origin]);
  const page = await open(site.origin);
  expect((await page.click(/Card/)).message).toContain('link "Open"');
  expect([(await page.click(/Tall/)).url, (await page.click(/Open/)).url]).toEqual([
    `${site.origin}/#tall`,
    `${site.origin}/#card`,
  ]);
  expect([(await page.fill(/Pin/, '12345')).status, (await page.fill(/Count/, 'abc')).status]).toEqual([
    'error',
    'error',
  ]);
  await page.fill(/Groups/, 'user, guest');
  expect((await page.click(/"Tab"/)).popup).toBe(true);
  await actions.closePopup(page.page);
  expect(await page.text()).toMatch(/text "12".*"admin"\n.*"user" selected.*"guest" selected/s);
});

it('shows a second task nothing of the first, and another caller nothing of either', async () => {
  const script =
    "document.write('Had ' + [document.cookie, localStorage.length, sessionStorage.length]); document.cookie = 'a=1'; localStorage.a = sessionStorage.a = 1";
  const site = await serve({ '/': `<script>${script}</script>` });
  const { actions, tasks, home, open } = acting([site.origin]);
  const first = await open(site.origin);
  await actions.navigate(first.page, site.origin);
  expect([await first.text(), await (await open(site.origin)).text()]).toEqual([
    expect.stringContaining('Had a=1,1,1'),
    expect.stringContaining('Had ,0,0'),
  ]);
  for (const stranger of [{ home, token: 'other' }, { home: home.as({ user: 'other' }) }]) {
    expect((await new Actions(tasks, stranger).close(first.page)).reason).toBe('unknown_page');
  }
  expect((await actions.close(first.page)).status).toBe('ok');
  expect((await actions.snapshot(first.page)).reason).toBe('unknown_page');
});

it('discards a page that sits idle', async () => {
  const site = await serve({ '/': 'Hello' });
  const { tasks, home, actions } = acting([site.origin], { taskIdleMs: 50 });
  const page = await tasks.open({ home });
  await expect.poll(() => tasks.find({ home }, page)).toBeUndefined();
  expect((await actions.snapshot(page)).reason).toBe('unknown_page');
});

it('lets tier 1 read anonymously, and denies and audits the rest', async () => {
  const site = await gatedSite();
  const { tasks, home } = acting([site.origin]);
  signIn(home, site.host);
  const actions = new Actions(tasks, { home: home.as({ tier: 1 }) });
  const { page, url } = await actions.newPage(site.origin);
  expect([url, (await actions.snapshot(page)).status]).toEqual([`${site.origin}/login`, 'ok']);
  const refused = [
    actions.click(page, 1, {}),
    actions.fill(page, [{ uid: 1, value: 'x' }]),
    actions.press(page, 'Enter', {}),
    actions.newPage(site.origin, true),
  ];
  expect((await Promise.all(refused)).map(({ status }) => status)).toEqual(Array(4).fill('denied'));
  expect(readTrail(home.directory).filter(({ outcome }) => outcome === 'denied')).toHaveLength(4);
});

it('opens a page with its vault session, hides and stores its tokens, and closes it on logout', async () => {
  const site = await gatedSite({
    '/echo': ({ cookies }) => withCookies(`Token ${cookies.sid}`, 'sid=rotated-0123456789; Path=/; HttpOnly'),
  });
  const { actions, home, open } = acting([site.origin]);
  expect((await actions.newPage(site.origin, true)).reason).toBe('login_required');
  signIn(home, site.host);
  const page = await open(`${site.origin}/echo`, true);
  expect([await page.text(), cookiesOf(home, site.host).sid]).toEqual([
    'uid=1 text "Token [REDACTED:session]"',
    'rotated-0123456789',
  ]);
  logout(home, site.host);
  expect(await actions.snapshot(page.page)).toMatchObject({ reason: 'signed_out', page: undefined });
});
