import { describe, expect, it } from 'vitest';
import { sendRequest } from '../../../src/use/api/api-request.js';
import { checkSession } from '../../../src/use/read/check-login.js';
import { judgeSubmission } from '../../../src/use/read/no-harm/sign-on-forms.js';
import { acting } from '../../support/acting.js';
import { openHome, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, pinned, redirect, serve } from '../../support/servers.js';

const SID = 'token-0123456789';
const TOKEN = 'Zq81LmN4xT7bV2cR9sKd';
const pathsOf = (site) => site.requests.map(({ path }) => path);
const selfSending = (action, { method = 'post', field = 'list', more = '', by = 'submit' } = {}) =>
  `<body onload="document.forms[0].${by}()"><form method="${method}" action="${action}" ${more}><input type="hidden" name="${field}" value="7"></form>`;

describe('a form that sends itself', () => {
  it('is not submitted by a read, in either tier', async () => {
    const other = await serve({ '/frame': () => selfSending(`${site.at('app.test')}/cancel`) });
    const site = await serve({
      '/post': selfSending('/cancel'),
      '/get': selfSending('/cancel', { method: 'get' }),
      '/code': selfSending('/cancel', { field: 'code' }),
      '/short': redirect('/code'),
      '/window': selfSending('/cancel', { more: 'target="_blank"' }),
      '/framed': '<h1>Barn</h1><iframe src="/post"></iframe>',
      '/foreign': () => `<h1>Barn</h1><iframe src="${other.at('other.test')}/frame"></iframe>`,
      '/framework': selfSending('/cancel', {
        by: 'requestSubmit',
        more: `onsubmit="event.preventDefault(); fetch(this.action, { method: 'POST' })"`,
      }),
    });
    const { home, scrape } = scraping({ network: pinned('app.test', 'other.test') });
    signIn(home, 'app.test');
    for (const path of ['/post', '/get', '/short', '/window', '/framed', '/foreign', '/framework'])
      for (const render of ['never', 'always']) {
        const { status } = await scrape(site.at('app.test') + path, { render });
        expect([path, render, status, pathsOf(site).includes('/cancel')]).toEqual([path, render, 'ok', false]);
      }
    expect(pathsOf(other)).toContain('/frame');
    for (const render of ['never', 'always'])
      expect(await scrape(`${site.at('app.test')}/post`, { render })).toMatchObject({
        extractionQuality: 'partial',
        warnings: expect.arrayContaining([expect.stringContaining('submits a form')]),
      });
  });

  it.each(['never', 'always'])(
    'is a wall when it leads to a provider that is not linked, with render %s',
    async (render) => {
      const provider = await serve({});
      const site = await serve({ '/': selfSending(`${provider.origin}/sso`, { field: 'SAMLRequest' }) });
      const { home, scrape } = scraping();
      signIn(home, site.host);
      expect(await scrape(site.origin, { render })).toMatchObject({
        status: 'login_required',
        message: expect.stringContaining(`--also ${provider.host}`),
      });
      expect(provider.requests).toEqual([]);
    },
  );

  const saml = (element, to) => btoa(`<samlp:${element} ID="1" Destination="${to}"></samlp:${element}>`);
  const asked = 'https://sso.app.test/auth?client_id=a&response_type=code&state=s1&redirect_uri=https://app.test/cb';
  it.each([
    ['send', 'idp.test', 'app.test/acs', { SAMLResponse: 'x' }],
    ['send', 'idp.test', 'app.test/acs', { SAMLart: 'x' }],
    ['send', 'idp.test', 'idp.test/sso?step=2', { proceed: '' }],
    ['refuse', 'idp.test', 'idp.test/delete', { proceed: '' }],
    ['send', 'app.test', 'idp.test/sso', { SAMLRequest: 'x' }],
    ['send', 'sso.app.test', 'app.test/acs', { SAMLResponse: saml('Response', 'https://app.test/acs') }],
    ['send', 'sso.app.test', 'app.test/cb', { code: 'c', state: 's1' }],
    ['refuse', 'sso.app.test', 'app.test/cb', { code: 'c', state: 'other' }],
    ['refuse', 'sso.app.test', 'app.test/cancel', { code: 'c', state: 's1' }],
    ['refuse', 'sso.app.test', 'app.test/cancel', { SAMLResponse: saml('Response', 'https://app.test/acs') }],
    ['refuse', 'app.test', 'app.test/cancel', { SAMLResponse: 'x' }],
    ['refuse', 'app.test', 'idp.test/delete', { code: 'c' }],
    ['refuse', 'idp.test', 'app.test/cancel', { list: '7' }],
    ['refuse', 'app.test', 'idp.test/slo', { SAMLRequest: saml('LogoutRequest', 'https://idp.test/slo') }],
    ['wall', 'stranger.test', 'app.test/acs', { SAMLResponse: 'x' }],
    ['wall', 'app.test', 'stranger.test/sso', { SAMLRequest: 'x' }],
  ])('gets %s from %s to %s with %o', (verdict, from, to, fields) => {
    const form = {
      from: new URL(`https://${from}`),
      to: new URL(`https://${to}`),
      fields: new URLSearchParams(fields),
    };
    const visited = ['https://app.test/', asked, 'https://idp.test/sso?SAMLRequest=x'].map(
      (address) => new URL(address),
    );
    expect(judgeSubmission(form, { site: 'app.test', linked: ['idp.test'], visited })).toBe(verdict);
  });
});

describe('a link with an anti-forgery token', () => {
  const posted = (name, value = TOKEN) =>
    `<form method="post"><input type="hidden" name="${name}" value="${value}"></form>`;
  const page = (href, rest) => `<h1>Pumps</h1><p><a href="${href}">YES</a> <a href="/pump?id=7">North</a></p>${rest}`;
  async function signedIn(body, options = {}) {
    const site = await serve({ '/': body, '*': '<h1>Done</h1>' });
    const home = openHome({ config: { network: { allow_private: ['127.0.0.1'] } }, ...options });
    signIn(home, site.host);
    return { site, ...scraping({ home }) };
  }

  it.each([
    ['a form', `/switch?id=7&t=${TOKEN}`, posted('fkey')],
    ['a meta tag', `/switch?k=${TOKEN}`, `<meta name="csrf-token" content="${TOKEN}">`],
    ['a script', `/switch?token=${TOKEN}`, `<script>const csrfToken = "${TOKEN}"</script>`],
    ['its path', `/switch/7/${TOKEN}`, posted('_token')],
    ['a field that is named by it', `/switch?${TOKEN}${TOKEN}=1`, posted(TOKEN + TOKEN, '1')],
    ['a script, by its name', `/course?sesskey=${TOKEN}`, `<script>config = { "sesskey": "${TOKEN}" }</script>`],
    ['a form, between semicolons', `/index?action=x;e3f9a=${TOKEN}`, posted('e3f9a')],
    ['what it says it does', `/views/files/disable?token=${TOKEN}`, ''],
    ['its own name', '/switch?_wpnonce=8f3a2b9c1d', ''],
    ['another link', `/switch?id=7&token=${TOKEN}`, `<a href="/delete?id=7&token=${TOKEN}">Delete</a>`],
  ])('is plain words, and is not asked for at tier 1, when %s shows it', async (_, href, rest) => {
    const { site, scrape, scraper, home } = await signedIn(page(href, rest));
    expect((await scrape(site.origin)).content).toContain(`YES [North](${site.origin}/pump?id=7)`);
    const refusal = { status: 'blocked', reason: 'action_link' };
    expect(await scrape(site.origin + href)).toMatchObject(refusal);
    expect(await sendRequest(scraper, home.forCall(), { url: site.origin + href })).toMatchObject(refusal);
    expect(pathsOf(site)).toEqual(['/']);
  });

  it.each([
    ['a place in a list', `/?token=${TOKEN}`, `<a href="/?size=9&token=${TOKEN}">More</a>`],
    [
      'a record',
      '/pump?key=3f2504e0-4f89-41d3-9a0c-0305e82c3301',
      posted('pump', '3f2504e0-4f89-41d3-9a0c-0305e82c3301'),
    ],
    ['a shared file', `/file?token=${TOKEN}`, posted('csrf', 'another-8f3a2b9c1d')],
  ])('is not what a link to %s is', async (_, href, rest) => {
    const { site, scrape } = await signedIn(page(href, rest));
    expect((await scrape(site.origin)).content).toContain('[YES](');
    expect((await scrape(site.origin + href)).status).toBe('ok');
  });

  it('is known in the browser too, and with the next token', async () => {
    const { site, scrape } = await signedIn(page(`/switch?t=${TOKEN}`, posted('fkey')));
    expect((await scrape(site.origin, { render: 'always' })).content).not.toContain('/switch');
    expect((await scrape(`${site.origin}/switch?t=a1b2c3d4e5f6`, { render: 'always' })).reason).toBe('action_link');
  });

  it('is not followed by the page itself, nor fetched ahead', async () => {
    const link = `/switch?_wpnonce=${TOKEN}`;
    const { site, scrape } = await signedIn(
      `<link rel="prefetch" href="${link}"><h1>Barn</h1><script>setTimeout(() => location = '${link}', 300)</script>`,
    );
    expect([(await scrape(site.origin, { render: 'always' })).reason, pathsOf(site)]).toEqual(['action_link', ['/']]);
  });

  it('is asked for once at tier 2, and only at an allowed origin', async () => {
    const env = {};
    const { site, scrape, home } = await signedIn('', { tier: 2, env });
    const url = `${site.origin}/switch?csrf=${TOKEN}`;
    expect((await scrape(url)).reason).toBe('origin_not_allowed');
    const allowed = scraping({ home: home.as({ env: { ...home.env, BROWSER_ALLOWED_ORIGINS: site.origin } }) });
    expect([(await allowed.scrape(url)).status, pathsOf(site)]).toEqual(['ok', ['/switch']]);
  });
});

describe('a login page that signs out', () => {
  async function adminSite() {
    const state = { isAlive: true };
    const site = await serve({
      '/login.php': ({ cookies }) => {
        if (cookies.sid) state.isAlive = false;
        return `${loginForm('/login.php')}<a href="/login.php">Administrators</a>`;
      },
      '/': redirect('/login.php?next=%2F'),
      '/scripted': `<h1>Barn</h1><script>fetch('/login.php')</script>`,
      '/stock': ({ cookies }) =>
        state.isAlive && cookies.sid === SID
          ? '<nav><a href="/">Home</a> <a href="/login.php">Logout</a></nav><h1>Stock</h1><p>Barley 41</p>'
          : redirect('/login.php'),
    });
    return Object.assign(state, site);
  }

  it('never gets the session, and the login is said to have ended only when it has', async () => {
    const site = await adminSite();
    const { home, scrape, scraper } = scraping();
    const session = signIn(home, site.host);
    await scrape(`${site.origin}/stock`);
    for (const render of ['never', 'always'])
      for (const path of ['/', '/login.php'])
        expect(await scrape(site.origin + path, { render })).toMatchObject({
          status: 'blocked',
          reason: 'sign_out_url',
        });
    await scrape(`${site.origin}/scripted`, { render: 'always' });
    expect([(await checkSession(scraper, home, site.host, [session])).status, site.isAlive]).toEqual(['ok', true]);
    site.isAlive = false;
    for (const path of ['/', '/stock']) expect((await scrape(site.origin + path)).status).toBe('login_required');
    expect((await checkSession(scraper, home, site.host, [session])).status).toBe('login_required');
  });

  it.each([
    '<a href="/login.php">Log out admin</a>',
    '<a href="/login.php"><i class="fa fa-sign-out"></i></a>',
    `<a href="#" onclick="location.href = '/login.php'">Logout</a>`,
    '<a href="/login.php">Log out</a><meta http-equiv="refresh" content="0; url=/login.php">',
  ])('is known from %s', async (control) => {
    const site = await serve({ '/': `<h1>Stock</h1>${control}`, '/login.php': loginForm() });
    const { home, scrape } = scraping();
    signIn(home, site.host);
    await scrape(site.origin, { render: 'never' });
    expect((await scrape(`${site.origin}/login.php`)).reason).toBe('sign_out_url');
    expect(site.requests.filter(({ path, cookies }) => path === '/login.php' && cookies.sid)).toEqual([]);
  });

  it('is kept from an open page too', async () => {
    const site = await adminSite();
    const { home, open } = acting([site.origin]);
    signIn(home, site.host);
    const page = await open(`${site.origin}/stock`, true);
    for (const link of [/Home/, /Logout/]) expect((await page.click(link)).reason).toBe('sign_out_url');
    expect([site.isAlive, await page.text()]).toEqual([true, expect.stringContaining('Barley 41')]);
  });
});

it('looks for the text to wait for in the redacted page', async () => {
  const site = await serve({
    '/': ({ cookies }) => `<h1>Barn</h1><p style="text-transform: uppercase">Session <b>${cookies.sid}</b></p>`,
    '/late': ({ cookies }) =>
      `<h1>Barn</h1><p id="out">Session ${cookies.sid}</p><script>let turn = 0; setInterval(() => ++turn === 8 && out.after('Session to the end'), 300)</script>`,
  });
  const { home, scrape } = scraping();
  signIn(home, site.host);
  const qualityWith = async (waitFor) => (await scrape(site.origin, { render: 'never', waitFor })).extractionQuality;
  expect([await qualityWith('Session t'), await qualityWith('Session x'), await qualityWith('Session')]).toEqual([
    'partial',
    'partial',
    'complete',
  ]);
  expect((await scrape(`${site.origin}/late`, { render: 'always', waitFor: 'Session to' })).content).toContain(
    'to the end',
  );
});
