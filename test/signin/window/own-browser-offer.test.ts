import { expect, it } from 'vitest';
import { beginLogin, consentingHome } from '../../support/person.js';
import { loginForm, redirect, serve } from '../../support/servers.js';

const OFFER = /cookieferry extension install.*then run: cookieferry login http:\S+ --own-browser/;
const FORBIDDEN = { status: 403, body: '<h1>Hapana</h1>' };

/** An application whose first page has a link to its provider, and another that opens the provider in a popup. */
async function atApplication(routes, request = {}) {
  const site = await serve({
    '/': () =>
      `<a id="tab" href="${site.at('idp.other.test')}/start">Sign in</a>
       <a id="popup" href="#" onclick="window.open('${site.at('idp.other.test')}/start')">Sign in</a>`,
    '/back': ({ query }) => redirect(`${site.at('app.example.test')}/callback${query.get('with')}`),
    '/callback': redirect('/'),
    ...routes,
  });
  const person = await beginLogin(consentingHome(), site.at('app.example.test'), request);
  return { ...person, site, offers: () => person.state.notices.filter((notice) => OFFER.test(notice)) };
}

const answering = (parameters) => redirect(`/back?with=${encodeURIComponent(parameters)}`);

it.each([
  ['a status', '#tab', FORBIDDEN, /^idp\.other\.test:\d+ answered with status 403\./],
  ['a status in a popup', '#popup', FORBIDDEN, /status 403/],
  ['an OAuth error that is redirected away', '#tab', answering('?error=access_denied&state=1'), /with an error/],
  ['an OAuth error in the fragment', '#tab', answering('#error=access_denied&state=1'), /with an error/],
  [
    'a page that a script turns into a dead end',
    '#tab',
    `<h1>Hapana</h1><script>onload = () => history.pushState(0, '', '/v3/signin/rejected')</script>`,
    /seems to have refused/,
  ],
])('offers the extension once, and goes on waiting, when a provider refuses by %s', async (_, link, start, sign) => {
  const { click, offers, look, state } = await atApplication({ '/start': start });
  await click(link);
  await expect.poll(offers).toEqual([expect.stringMatching(sign)]);
  await look(2);
  expect([offers().length, state.over]).toEqual([1, false]);
});

it.each([
  ['a login form that comes with status 403', { '/start': { status: 403, body: loginForm() } }, '/start'],
  ['a silent try that only wants the person', { '/start': answering('?error=login_required&state=1') }, '/callback'],
  ["the site's own 403", { '/start': answering(''), '/callback': FORBIDDEN }, '/callback'],
])('does not take %s for a refusal', async (_, routes, last) => {
  const { click, offers, look, site } = await atApplication(routes);
  await click('#tab');
  await expect.poll(() => site.requests.map(({ path }) => path)).toContain(last);
  await look(4);
  expect(offers()).toEqual([]);
});

it('offers the extension when the window is closed with nothing stored', async () => {
  const { tab, browser, result } = await atApplication({});
  const failure = result.catch((error) => error);
  await browser.cdp.send('Target.closeTarget', { targetId: tab.targetId });
  expect(await failure).toMatchObject({ code: 'aborted', message: expect.stringMatching(OFFER) });
});

it('offers the extension when the time runs out', async () => {
  await expect(atApplication({}, { timeoutSeconds: 1 }).then(({ result }) => result)).rejects.toMatchObject({
    code: 'timeout',
    message: expect.stringMatching(OFFER),
  });
});
