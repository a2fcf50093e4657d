import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { diagnose } from '../../../src/front/service/doctor.js';
import { loginThenCapture, setCookiesThenCapture } from '../../../src/use/actions/capture-tools.js';
import { launchBrowser } from '../../../src/web/chrome/process/launch.js';
import { acting, PASSWORD } from '../../support/acting.js';
import { fakeClock, HOUR } from '../../support/homes.js';
import { loginForm, redirect, serve, withCookies } from '../../support/servers.js';

const PASS = '$BROWSER_CRED_APP_PASS';
const recorder = (label) =>
  `<input aria-label="${label}" oninput="fetch('/typed', { method: 'POST', body: this.value })">`;
const typed = (site) => site.requests.filter(({ path }) => path === '/typed').map(({ body }) => body);

it('types a reference only when it is set, well formed, and bound to the frame of the field', async () => {
  const framed = await serve({ '*': recorder('Framed') });
  const site = await serve({ '*': `${recorder('Own')}<iframe src="${framed.origin}"></iframe>` });
  const env = { BROWSER_CRED_APP_TOKEN: '', OTHER: 'not for pages' };
  const { actions, home, open } = acting([site.origin, framed.origin], {
    env,
    browser: { credentials: { app: site.origin } },
  });
  const page = await open(site.origin);
  const own = await page.uid(/Own/);
  const both = [
    { uid: own, value: PASS },
    { uid: own, value: '$BROWSER_CRED_APP_TOKEN' },
  ];
  expect(await actions.fill(page.page, both)).toMatchObject({
    status: 'error',
    message: expect.stringContaining('BROWSER_CRED_APP_TOKEN is not set'),
  });
  for (const value of ['$BROWSER_CRED_APP_HOME', `x${PASS}`])
    expect((await page.fill(/Own/, value)).reason).toBe('bad_reference');
  expect(await page.fill(/Framed/, PASS)).toMatchObject({ status: 'denied', reason: 'origin_not_bound' });
  home.secrets.set({ name: 'BROWSER_CRED_APP_API_KEY' }, 'stored-key', false);
  for (const value of ['$OTHER', '$BROWSER_CRED_APP_API_KEY', PASS]) await page.fill(/Own/, value);
  expect([typed(site), typed(framed)]).toEqual([['$OTHER', 'stored-key', PASSWORD], []]);
  expect(await page.text()).toContain('textbox "Own" value="[REDACTED:BROWSER_CRED_APP_PASS]"');
  expect((await page.press('Backspace')).status).toBe('denied');
});

it('takes the same screenshot whatever the secret, in a field or in the text', async () => {
  const site = await serve({
    '/': `<input oninput="out.textContent = this.value; this.blur()"><p id="out" style="width: 300px">-</p>`,
  });
  const env = { BROWSER_CRED_A_TOKEN: 'WWWWWWWW', BROWSER_CRED_B_TOKEN: 'iiii-iiii-iiii' };
  const { actions, open } = acting([site.origin], { env });
  const shots = [];
  for (const value of ['$BROWSER_CRED_A_TOKEN', '$BROWSER_CRED_B_TOKEN', 'plain']) {
    const page = await open(site.origin);
    await page.fill(/textbox/, value);
    shots.push((await actions.screenshot(page.page)).png);
  }
  expect([shots[0] === shots[1], shots[0] === shots[2]]).toEqual([true, false]);
});

it('keeps the credentials out of the environment of Chrome', async () => {
  const { home } = acting([], { env: { COOKIE_VAULT_ENCRYPTION_KEY: 'a'.repeat(64) } });
  const wrapper = `${home.directory}/browser`;
  writeFileSync(wrapper, `#!/bin/sh\nenv > ${wrapper}.env\n`, { mode: 0o755 });
  await expect(
    launchBrowser({ env: home.env, settings: { ...home.settings, browser: { path: wrapper, args: [] } }, args: [] }),
  ).rejects.toThrow(/did not start/);
  expect(readFileSync(`${wrapper}.env`, 'utf8')).toMatch(/^(?!.*(BROWSER_CRED|ENCRYPTION_KEY)).*PATH=/s);
});

it('has doctor warn of an unbound service only when several origins are allowed', async () => {
  const warnings = async (...args) =>
    (await diagnose(acting(...args).home)).filter(({ name, status }) => name === 'credentials' && status === 'warn')
      .length;
  const two = ['https://a.example', 'https://b.example'];
  expect([
    await warnings(two),
    await warnings(two.slice(1)),
    await warnings(two, { browser: { credentials: { APP: [two[0]] } } }),
  ]).toEqual([1, 0, 0]);
});

it('counts only what sends the password towards the cool-down, and nothing else clears it', async () => {
  const site = await serve({
    '*': `<label><input type="checkbox" onclick="fetch('/log', { method: 'POST' })">Remember</label>${loginForm()}`,
    '/search': '<form><button>Search</button></form>',
  });
  const { actions, open } = acting([site.origin]);
  const page = await open(site.origin);
  for (const _ of [1, 2, 3]) {
    await actions.navigate(page.page, site.origin);
    await actions.fill(page.page, [
      { uid: (await page.text()).match(/uid=(\d+) textbox/g)[1].match(/\d+/)[0], value: PASS },
    ]);
    for (const target of [/checkbox/, /button "Sign in"/]) expect((await page.click(target)).status).toBe('ok');
    await actions.navigate(page.page, `${site.origin}/search`);
    await page.click(/Search/);
  }
  await actions.navigate(page.page, site.origin);
  expect((await page.fill(/textbox/, PASS)).reason).toBe('cool_down');
  expect((await actions.close(page.page)).summary.signIn).toBe('failed');
});

describe('one-call flows', () => {
  const form = (action, input) => `<form method="post" action="${action}">${input}<button>Next</button></form>`;
  const check =
    (next) =>
    ({ form: sent }) =>
      sent.get('password') === PASSWORD ? next : `Wrong password.${loginForm('/check')}`;

  async function setUp(options) {
    const site = await serve({
      '/one': loginForm('/check'),
      '/two': form('/second', '<input name="email">'),
      '/second': form('/check', '<input type="password" name="password">'),
      '/odd': `<input id="a"><input id="b"><i onclick="fetch('/check', { method: 'POST', body: new URLSearchParams({ password: b.value }) })">Go</i>`,
      '/check': check(redirect('/members', 'sid=issued-0123456789; HttpOnly')),
      '/otp': loginForm('/code'),
      '/code': check(form('/code', '<input autocomplete="one-time-code">')),
      '/captcha': `${loginForm('/check')}<div class="g-recaptcha">Tick</div>`,
      '/none': '<h1>Hello</h1>',
      '/members': ({ cookies }) =>
        cookies.sid === 'issued-0123456789'
          ? withCookies(`<h1>Members</h1>${cookies.sid} harbourmaster`)
          : redirect('/one'),
    });
    const { tasks, home } = acting([site.origin], options);
    const targetUrl = `${site.origin}/members`;
    return {
      site,
      home,
      login: async (path, rest = {}, as = home) =>
        as.redactor.json(
          await loginThenCapture(
            tasks,
            { home: as },
            { loginUrl: site.origin + path, targetUrl, service: 'app', ...rest },
          ),
        ),
      withSecret: async (secret, domain = '127.0.0.1') =>
        home.redactor.json(await setCookiesThenCapture(tasks, { home }, { domain, secret, targetUrl })),
    };
  }

  it('sign in through one step, two steps or selectors, and keep no session', async () => {
    const { login, home } = await setUp();
    const content = '# Members\n\n[REDACTED:session] [REDACTED:BROWSER_CRED_APP_USER]';
    for (const [path, selectors] of [['/one'], ['/two'], ['/odd', { username: '#a', password: '#b', submit: 'i' }]]) {
      expect(await login(path, { selectors }), path).toMatchObject({ status: 'ok', authenticated: true, content });
    }
    expect(home.sessions.table.all()).toEqual([]);
  });

  it('give each obstacle its own reason', async () => {
    const { login, home } = await setUp();
    const byHand = { status: 'login_required', message: expect.stringContaining('site_login') };
    expect(await login('/none')).toMatchObject({ status: 'error', reason: 'no_login_form' });
    expect(await login('/otp')).toMatchObject({ ...byHand, reason: 'two_factor_required' });
    expect(await login('/captcha')).toMatchObject({ ...byHand, reason: 'captcha' });
    expect(await login('/one', { targetUrl: 'http://127.0.0.1:9/' })).toMatchObject({ status: 'blocked' });
    expect(await login('/one', { service: 'unknown' })).toMatchObject({ reason: 'credential_unset' });
    expect(await login('/one', {}, home.as({ tier: 1 }))).toMatchObject({ status: 'denied' });
  });

  it('pause a service after three refused passwords, even when they are tried at once', async () => {
    const clock = fakeClock(Date.now());
    const { login, site } = await setUp({ clock, env: { BROWSER_CRED_APP_PASS: 'outdated' } });
    const reasons = (await Promise.all([1, 2, 3, 4].map(() => login('/one')))).map(({ reason }) => reason);
    expect(reasons.sort()).toEqual(['cool_down', 'login_refused', 'login_refused', 'login_refused']);
    expect(site.requests.filter(({ path }) => path === '/check')).toHaveLength(3);
    clock.now += HOUR;
    expect((await login('/one')).reason).toBe('login_refused');
  });

  it("take a secret's name and never its value", async () => {
    const { withSecret, home } = await setUp();
    home.secrets.set({ name: 'APP_COOKIES' }, 'theme=dark; sid=issued-0123456789', false);
    expect(await withSecret('APP_COOKIES')).toMatchObject({
      status: 'ok',
      content: expect.stringContaining('[REDACTED:APP_COOKIES]'),
    });
    expect(JSON.stringify(await withSecret('sid=pasted-value'))).toMatch(/^(?!.*pasted-value).*bad_reference/);
    expect([(await withSecret('PATH')).reason, (await withSecret('APP_COOKIES', 'example.com')).status]).toEqual([
      'credential_unset',
      'denied',
    ]);
  });
});
