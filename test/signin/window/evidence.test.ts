import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { cookiesOf, signIn } from '../../support/homes.js';
import { beginLogin, consentingHome } from '../../support/person.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, loginForm, redirect, serve, withCookies } from '../../support/servers.js';

const SESSION = 'sid=the-real-session; Path=/; HttpOnly';
const MEMBERS = '<h1>Ghala</h1><a href="/logout">Toka</a>';

async function signedInTo(routes, request = {}) {
  const site = await serve(routes);
  const home = consentingHome();
  const person = await beginLogin(home, site.origin, request);
  await person.submit({ password: 'secret' });
  return { ...person, site, home };
}

it('waits for a slow last redirect, keeps the landing query, and knows the login page afterwards by what it learnt', async () => {
  let valid = true;
  const { result, home, site } = await signedInTo({
    '/': redirect('/mlango'),
    '/mlango': () => (valid ? loginForm('/try') : '<h1>Chagua</h1>'),
    '/try': withCookies(
      `<p>Subiri</p><script>fetch('/slow').then(() => { location = '/finish' })</script>`,
      'ticket=0123456789abcdef0123',
    ),
    '/slow': () => sleep(2500, ''),
    '/finish': redirect('/auth/app?barn=north&code=k3J9x7Qp2LmZ8vB4', SESSION),
    '/auth/app': ({ cookies }) => (valid && cookies.sid ? MEMBERS : redirect('/mlango')),
  });
  expect(await result).toMatchObject({ confirmed: true, warnings: [] });
  const { landingUrl, trace } = home.sessions.get(home.keyOf(site.host));
  expect([landingUrl, trace]).toEqual([
    `${site.origin}/auth/app?barn=north`,
    {
      steps: [`${site.origin}/mlango`],
      shapes: ['text:user password:password'],
      signOuts: [],
      changed: ['ticket', 'sid'],
      drawsByScript: false,
    },
  ]);
  valid = false;
  expect((await scraping({ home }).scrape(landingUrl)).status).toBe('login_required');
});

it('finishes on a site that keeps the session id which it gave the visitor', async () => {
  let isIn = false;
  const { result } = await signedInTo({
    '/': () => (isIn ? '<h1>Ghala</h1>' : withCookies(loginForm('/try'), SESSION)),
    '/try': () => {
      isIn = true;
      return redirect('/home');
    },
    '/home': ({ cookies }) => (cookies.sid ? '<h1>Ghala</h1>' : redirect('/')),
  });
  expect(await result).toMatchObject({ cookieCount: 1, confirmed: true });
});

it("says that a login in the page's memory cannot travel, whatever else was stored", async () => {
  const script = `event.preventDefault(); fetch('/api', { method: 'POST' }).then(() => { localStorage.lastUser = 'ann'; document.body.innerHTML = '<button>Log out</button>' })`;
  const { result, home } = await signedInTo({
    '/': loginForm().replace('<form', `<form onsubmit="${script}"`),
    '/api': '',
  });
  await expect(result).rejects.toMatchObject({ code: 'cannot_travel', message: expect.stringContaining('memory') });
  expect(home.sessions.table.all()).toEqual([]);
});

it.each(['a signal', 'closing the window'])('keeps a finished login after %s', async (ending) => {
  const stop = new AbortController();
  const routes = {
    '/': loginForm('/try'),
    '/try': redirect('/home', SESSION),
    '/home': `${MEMBERS}<script>fetch('/open')</script>`,
    '/open': () => {},
  };
  const { result, home, site, state, tab, see, look } = await signedInTo(routes, { signal: stop.signal });
  await see('h1');
  await look(2);
  if (ending === 'a signal') stop.abort();
  else tab.post('Browser.close');
  await result;
  expect([cookiesOf(home, site.host), state.notices]).toEqual([
    { sid: 'the-real-session' },
    [expect.stringContaining('it was kept')],
  ]);
});

it('lets a capture in doubt replace a login only once that has stopped working', async () => {
  const site = await gatedSite({ '/public': withCookies('<h1>News</h1>', 'sid=a-visitors-0123456789; HttpOnly') });
  const home = consentingHome();
  signIn(home, site.host);
  async function pressEnter() {
    const person = await beginLogin(home, `${site.origin}/public`);
    await person.look(4);
    person.state.enter = true;
    return person.result.catch((error) => error);
  }
  expect([(await pressEnter()).code, cookiesOf(home, site.host).sid]).toEqual(['in_doubt', 'token-0123456789']);
  site.tokens.clear();
  expect(await pressEnter()).toMatchObject({ confirmed: false, replaced: [site.host] });
});

it.each([
  [
    'a refusal in words that no table has',
    withCookies('<h1>Pole</h1><a href="/">Rudi</a>', 'PHPSESSID=a-visitors-0123456789; HttpOnly'),
  ],
  [
    'a choice that is still to be made',
    withCookies(
      '<form method="post"><input type="radio" name="njia"><button>Endelea</button></form>',
      'pre=half-way-0123456789; HttpOnly',
    ),
  ],
])('stays open on %s', async (_, answer) => {
  const { expectNotDone } = await signedInTo({ '/': loginForm('/try'), '/try': answer });
  await expectNotDone();
});

it('learns whether the site draws its pages by script', async () => {
  const drawn = `${MEMBERS}<p id="rows"></p><script>rows.append('Barley 41, oats 17')</script>`;
  const { result, home, site } = await signedInTo({
    '/': loginForm('/try'),
    '/try': redirect('/home', SESSION),
    '/home': drawn,
  });
  await result;
  expect(home.sessions.get(home.keyOf(site.host)).trace.drawsByScript).toBe(true);
});
