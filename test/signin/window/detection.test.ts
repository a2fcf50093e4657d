import { describe, expect, it } from 'vitest';
import { cookiesOf } from '../../support/homes.js';
import { beginLogin, consentingHome } from '../../support/person.js';
import { loginForm, redirect, serve, withCookies } from '../../support/servers.js';

const SIGNED_IN = redirect('/author/x', 'sid=the-real-session; Path=/; HttpOnly');
const HALF_WAY = 'pending=0123456789abcdef0123; Path=/; HttpOnly';
const form = (action, input) => `<form method="post" action="${action}">${input}<button>Continue</button></form>`;

async function start(routes, path = '/', request = {}) {
  const site = await serve({ '/author/x': '<h1>Welcome back</h1>', '/session': SIGNED_IN, ...routes });
  const home = consentingHome();
  const person = await beginLogin(home, site.at('app.example.test') + path, request);
  const expectSignedIn = async () => {
    await person.result;
    expect(cookiesOf(home, 'example.test').sid).toBe('the-real-session');
  };
  return { ...person, site, home, expectSignedIn };
}

describe('a login is not done', () => {
  it('on a home page that sets analytics and consent cookies', async () => {
    const script = `<script>setTimeout(() => { document.cookie = '_ga=GA1.2.1234567890.1234567890'; document.cookie = 'visitor=a1b2c3d4e5f6a7b8c9d0' }, 300)</script>`;
    const person = await start({
      '/': withCookies(
        `<h1>Hello</h1><a href="/enter">Members</a>${script}`,
        'consent=yes',
        'anon=0123456789abcdef0123; HttpOnly',
      ),
      '/enter': loginForm('/session'),
    });
    await person.expectNotDone();
    await person.click('a');
    await person.submit({ password: 'secret' });
    await person.expectSignedIn();
  });

  it.each(['/', '/index.php?do=login'])('at a login form at %s', async (path) => {
    const page = withCookies(
      `${loginForm('/session')}<script>setTimeout(() => { document.cookie = 'late=0123456789abcdef0123' }, 300)</script>`,
      HALF_WAY,
    );
    const person = await start({ '*': page }, path);
    await person.expectNotDone();
    await person.submit({ password: 'secret' });
    await person.expectSignedIn();
  });

  it('after a wrong password, with the form shown again or not', async () => {
    const person = await start({
      '/': loginForm('/try'),
      '/try': withCookies(`<p id="again">Try again</p>${loginForm('/fail')}`, HALF_WAY),
      '/fail': withCookies('<p>Wrong password.</p><a id="back" href="/retry">Back</a>', 'attempts=2; HttpOnly'),
      '/retry': loginForm('/session'),
    });
    await person.submit({ password: 'wrong' });
    await person.see('#again');
    await person.expectNotDone();
    await person.submit({ password: 'wrong' });
    await person.see('#back');
    await person.expectNotDone();
    await person.click('#back');
    await person.submit({ password: 'secret' });
    await person.expectSignedIn();
  });

  it('at an email-first form or a one-time-code step', async () => {
    const person = await start({
      '/': withCookies('<a href="/start">Sign in</a>'),
      '/start': withCookies(form('/second', '<input type="email" name="email">'), HALF_WAY),
      '/second': form('/third', '<input type="password" name="password">'),
      '/third': withCookies(
        form('/session', '<input name="code" inputmode="numeric">'),
        'sid=password-only; Path=/; HttpOnly',
      ),
    });
    await person.click('a');
    await person.see('[name=email]');
    await person.expectNotDone();
    await person.submit({ email: 'me@example.com' });
    await person.submit({ password: 'secret' });
    await person.see('[name=code]');
    await person.expectNotDone();
    await person.submit({ code: '123456' });
    await person.expectSignedIn();
  });

  it('on a trip to an identity provider, whose cookies are not kept', async () => {
    const idp = await serve({
      '/': ({ query }) =>
        withCookies(`<a id="me" href="${query.get('back')}">Use my account</a>`, 'idp=theirs; HttpOnly'),
    });
    const person = await start({
      '/': '<a href="/go">Sign in with Other</a>',
      '/go': ({ headers }) => redirect(`${idp.at('idp.other.test')}/?back=http://${headers.host}/session`, HALF_WAY),
    });
    await person.click('a');
    await person.see('#me');
    await person.expectNotDone();
    await person.click('#me');
    await person.expectSignedIn();
    expect(JSON.stringify(person.home.sessions.table.all())).not.toContain('theirs');
  });

  it('while a popup is open', async () => {
    const person = await start({
      '/': `<button onclick="popup = open('/window', '', 'popup'); this.remove()">Sign in</button><h1>Hello</h1>`,
      '/window': withCookies('<p>Working</p>', 'sid=the-real-session; Path=/; HttpOnly'),
    });
    await person.click('button');
    await person.expectNotDone();
    await person.evaluate('popup.close()');
    await person.expectSignedIn();
  });

  it('before the page that --until names', async () => {
    const routes = {
      '/': loginForm('/early'),
      '/early': withCookies('<a id="on" href="/session">Choose a team</a>', 'sid=no-team; Path=/'),
    };
    const person = await start(routes, '/', { until: '*/author/*' });
    await person.submit({ password: 'secret' });
    await person.see('#on');
    await person.expectNotDone();
    await person.click('#on');
    await person.expectSignedIn();
  });
});

it('sees a login that changes no address, and waits for a cookie that follows it', async () => {
  const script = `event.preventDefault(); this.remove(); fetch('/first').then(() => setTimeout(() => fetch('/session', { redirect: 'manual' }), 200))`;
  const person = await start({
    '/': loginForm().replace('<form', `<form onsubmit="${script}"`),
    '/first': withCookies('', HALF_WAY),
  });
  await person.submit({ password: 'secret' });
  await person.expectSignedIn();
});

it('follows a sign-in into a new tab', async () => {
  const person = await start({
    '/': '<a target="_blank" href="/tab">Sign in</a>',
    '/tab': `${loginForm('/session')}<script>setTimeout(() => document.forms[0].submit(), 500)</script>`,
  });
  await person.click('a');
  await person.expectSignedIn();
});

it("does not keep the cookie of another app at the site's address", async () => {
  const other = await serve({
    '/': ({ query }) => redirect(query.get('back'), 'theirs=another-apps-session; HttpOnly'),
  });
  const site = await serve({
    '/': loginForm('/hop'),
    '/hop': () => redirect(`${other.origin}/?back=${site.origin}/session`),
    '/session': SIGNED_IN,
    '*': 'Welcome',
  });
  const home = consentingHome();
  const person = await beginLogin(home, site.origin);
  await person.submit({ password: 'secret' });
  await person.result;
  expect(cookiesOf(home, site.host)).toEqual({ sid: 'the-real-session' });
});

it('takes no Enter from before the page was up, refuses one with nothing gained, and saves on one in doubt', async () => {
  const person = await start({ '/': withCookies(loginForm(), HALF_WAY, 'csrftoken=0123456789abcdef') }, '/', {
    enterAtOnce: true,
  });
  await person.expectNotDone();
  expect(person.state.notices).toEqual([]);
  person.state.enter = true;
  await expect.poll(() => person.state.notices).toEqual([expect.stringContaining('nothing to save')]);
  await person.evaluate("document.cookie = 'sid=the-real-session'");
  person.state.enter = true;
  await person.expectSignedIn();
  expect(await person.result).toMatchObject({
    confirmed: false,
    warnings: [expect.stringContaining('sessions check')],
  });
});
