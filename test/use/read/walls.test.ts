import { describe, expect, it } from 'vitest';
import { checkSession } from '../../../src/use/read/check-login.js';
import { cookie, cookiesOf, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { loginForm, pinned, redirect, serve, withCookies } from '../../support/servers.js';

const TIERS = ['never', 'always'];

describe('a page in doubt', () => {
  const SMTP = '<form><input name="seva"><input type="password" name="ufunguo"><button>Hifadhi</button></form>';
  const DEMAND = '<p>Lazima <a href="/mlango?rudi=/">uingie</a>.</p>';

  it.each([
    ['a form of settings', SMTP, loginForm()],
    ['a redirect under /auth', redirect('/auth/overview'), redirect('/login')],
    [
      'a short page with a way to switch accounts',
      '<p>Karibu Ann, salio ni 7. <a href="/mlango?rudi=/">Badilisha</a></p>',
      DEMAND,
    ],
  ])('is compared once with what a stranger gets: %s', async (_, ours, theirs) => {
    let valid = true;
    const site = await serve({
      '/': ({ cookies }) => (valid && cookies.sid ? ours : theirs),
      '/auth/overview': '<h1>Hello, Ann</h1>',
      '*': loginForm(),
    });
    const { home, scrape } = scraping();
    signIn(home, site.host);
    const statuses = [(await scrape(site.origin)).status, (await scrape(site.origin)).status];
    const asStranger = site.requests.filter(({ path, cookies }) => path === '/' && !cookies.sid).length;
    valid = false;
    expect([...statuses, asStranger, (await scrape(site.origin)).status]).toEqual(['ok', 'ok', 1, 'login_required']);
  });

  it('is no wall when its link leads to something else', async () => {
    const site = await serve({
      '/': '<p>Wazi. <a href="/ripoti?kutoka=/">Ripoti</a></p>',
      '/ripoti': '<textarea></textarea>',
    });
    expect((await scraping().scrape(site.origin)).status).toBe('ok');
  });
});

it('does not take a sign-out link that everyone is shown for evidence', async () => {
  const site = await serve({ '/': '<a href="/logout">Log out</a><h1>Frame</h1>' });
  const { home, scraper } = scraping();
  expect((await checkSession(scraper, home, site.host, [signIn(home, site.host)])).status).toBe('unknown');
});

it('never asks for a sign-out address with the session, and does not offer one', async () => {
  const site = await serve({
    '/': '<p><a href="/bye?t=1">Sign out</a> <a href="/logout"><img alt="Door"></a> <a href="/next">Next</a></p>',
    '/old': redirect('/logout'),
    '/script': `<script>location = '/log' + 'out'</script>`,
    '*': 'Signed out',
  });
  const { home, scrape } = scraping();
  signIn(home, site.host);
  expect((await scrape(site.origin)).content).toMatch(/^Sign out .*\[Next\]\(\S+\)$/);
  expect((await scrape(site.origin)).content).not.toMatch(/bye|logout/);
  const tries = [
    ...TIERS.flatMap((render) => ['/logout', '/old', '/bye?t=2'].map((path) => [path, render])),
    ['/script', 'auto'],
  ];
  for (const [path, render] of tries)
    expect(await scrape(site.origin + path, { render }), path).toMatchObject({
      status: 'blocked',
      reason: 'sign_out_url',
    });
  expect(site.requests.filter(({ path }) => /bye|logout/.test(path))).toEqual([]);
});

describe('single sign-on', () => {
  const WAYS_BACK = {
    'a redirect': (to) => redirect(to),
    'a script': (to) => `<script>location.href = "${to}"</script>`,
    'a SAML post': (to) =>
      `<body onload="document.forms[0].submit()"><form method="post" action="${to}"><input type="hidden" name="SAMLResponse" value="a+b="></form>`,
  };

  /** Each visit to the application needs a new session, and each to the provider replaces its cookie. */
  async function setUp(wayBack, linked) {
    const issued = { app: 0, provider: 0, fresh: false };
    const provider = await serve({
      '/': ({ cookies }) => {
        if (cookies.idp !== `idp-${issued.provider}`) return loginForm();
        const answer = wayBack(`${app.at('app.test')}/return`);
        const { headers, ...rest } = typeof answer === 'string' ? { body: answer } : answer;
        return { ...rest, headers: { ...headers, 'set-cookie': `idp=idp-${++issued.provider}; HttpOnly` } };
      },
    });
    const app = await serve({
      '/return': ({ method, form }) => {
        issued.fresh = method === 'GET' || form.get('SAMLResponse') === 'a+b=';
        return redirect('/', `sid=app-${++issued.app}; HttpOnly`);
      },
      '/': ({ cookies }) => {
        const valid = issued.fresh && cookies.sid === `app-${issued.app}`;
        issued.fresh = false;
        return valid
          ? 'Members'
          : redirect(`${provider.at('provider.test')}/?client_id=a&response_type=code`, 'sid=; Max-Age=0');
      },
    });
    const { home, scrape } = scraping({ network: pinned('app.test', 'provider.test') });
    signIn(home, 'app.test', 'app-0', { loginUrl: app.at('app.test'), linked });
    signIn(home, 'provider.test', '', { cookies: [cookie('idp', 'idp-0', { domain: 'provider.test' })] });
    return { home, provider, url: app.at('app.test'), scrape };
  }

  it.each(Object.entries(WAYS_BACK))(
    'renews a session by %s in both tiers, and stores both rotations',
    async (_, wayBack) => {
      const { home, url, scrape } = await setUp(wayBack, ['provider.test']);
      for (const render of TIERS)
        expect(await scrape(url, { render })).toMatchObject({ content: 'Members', authenticated: true });
      expect([cookiesOf(home, 'app.test'), cookiesOf(home, 'provider.test')]).toEqual([
        { sid: 'app-2' },
        { idp: 'idp-2' },
      ]);
    },
  );

  it('lends no provider that was not linked, and names its site', async () => {
    const { provider, url, scrape } = await setUp(WAYS_BACK['a redirect']);
    expect((await scrape(url)).message).toMatch(
      new RegExp(`on the site provider.test\\..* cookieferry login ${url}/ `),
    );
    expect(provider.requests.map(({ headers }) => headers.cookie)).toEqual([undefined]);
  });

  it('suggests a login to the site with the wall when the first was only a way there, and posts no other form', async () => {
    const app = await serve({ '/doc': redirect('/login'), '/login': loginForm() });
    const link = await serve({
      '/': redirect(`${app.origin}/doc`),
      '/post': withCookies(
        `<body onload="document.forms[0].submit()"><form method="post" action="${app.origin}/delete">`,
      ),
    });
    const { scrape } = scraping();
    expect((await scrape(link.origin)).message).toContain(`cookieferry login ${app.origin}/doc `);
    expect((await scrape(`${link.origin}/post`, { render: 'never' })).extractionQuality).toBe('partial');
    expect(app.requests.filter(({ method }) => method === 'POST')).toEqual([]);
  });
});
