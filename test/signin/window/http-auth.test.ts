import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { challengeIn, digestHeader } from '../../../src/store/session/items/http-auth.js';
import { machine } from '../../support/cli.js';
import { contentsOf, openHome } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { beginLogin, consentingHome } from '../../support/person.js';
import { scraping } from '../../support/scraping.js';
import { pinned, redirect, serve, withCookies } from '../../support/servers.js';

const PASSWORD = 'tulip7Härbour';
const md5 = (...parts) => createHash('md5').update(parts.join(':')).digest('hex');

const SCHEMES = {
  Basic: ({ headers }) => headers.authorization === `Basic ${Buffer.from(`ann:${PASSWORD}`).toString('base64')}`,
  Digest: ({ headers: { authorization = '' }, method }) => {
    const sent = (name) => new RegExp(`[ ,]${name}="?([^",]*)`).exec(authorization)?.[1];
    return (
      sent('response') ===
      md5(md5('ann', 'r', PASSWORD), 'n', sent('nc'), sent('cnonce'), 'auth', md5(method, sent('uri')))
    );
  },
};
const challenge = (scheme) => ({
  status: 401,
  body: 'No',
  headers: { 'www-authenticate': `${scheme} realm="r", nonce="n", qop="auth"` },
});

it.each([
  ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
  ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
])('answers the %s example of RFC 7616 §3.9.1', (algorithm, response) => {
  const header = `Basic realm="b", Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"`;
  const credential = { user: 'Mufasa', password: 'Circle of Life' };
  expect(
    digestHeader(
      credential,
      challengeIn(header),
      'GET',
      '/dir/index.html',
      'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ',
    ),
  ).toContain(`response="${response}"`);
});

it.each(Object.keys(SCHEMES))(
  'stores a password for %s, which a sink sends to that origin alone and never shows',
  async (scheme) => {
    const other = await serve({ '*': challenge(scheme) });
    const guarded = (answer) => (request) => (SCHEMES[scheme](request) ? answer : challenge(scheme));
    const site = await serve({ '/': guarded(`Members of ${PASSWORD}`), '/away': guarded(redirect(other.origin)) });
    const { source, sink } = await linkedPair({ sink: openHome({ config: { network: pinned() } }) });
    const { scrape } = scraping({ home: sink });
    expect((await scrape(site.origin)).message).toContain(`cookieferry login ${site.origin}/ --http-auth`);
    const laptop = machine(source.directory, { CONSENT_GRANT: 'session_capture' });
    const signIn = (password) => laptop.run(['login', site.origin, '--http-auth'], { input: `ann\r\n${password}\r\n` });
    expect(await signIn('wrong')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/stores a password.*refused/s),
    });
    expect((await signIn(PASSWORD)).code).toBe(0);
    for (const render of ['never', 'always']) {
      expect(await scrape(site.origin, { render })).toMatchObject({
        authenticated: true,
        content: 'Members of [REDACTED:session]',
      });
      expect((await scrape(`${site.origin}/away`, { render })).status).toBe('login_required');
    }
    expect(other.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
    expect(laptop.transcript + contentsOf(sink.directory)).not.toContain('tulip7');
  },
);

it.each([
  [false, { code: 'http_auth', message: expect.stringContaining('--http-auth') }],
  [true, { cookieCount: 1 }],
])('keeps the cookie of a window that was given a password only if it is enough: %s', async (enough, outcome) => {
  const site = await serve({
    '/': (request) =>
      SCHEMES.Basic(request) || (enough && request.cookies.sid)
        ? withCookies('Members', 'sid=issued-0123456789; HttpOnly')
        : challenge('Basic'),
  });
  const person = await beginLogin(consentingHome(), site.origin);
  await expect.poll(() => person.state.notices).toEqual([expect.stringContaining('--http-auth')]);
  await person.tab.send('Network.setExtraHTTPHeaders', {
    headers: { authorization: `Basic ${Buffer.from(`ann:${PASSWORD}`).toString('base64')}` },
  });
  await person.tab.send('Page.navigate', { url: site.origin });
  expect(await person.result.catch((error) => error)).toMatchObject(outcome);
});
