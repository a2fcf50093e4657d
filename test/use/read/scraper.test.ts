import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { cookie, fakeClock, HOUR, openHome, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { gatedSite, loginForm, pinned, redirect, serve, testAuthority } from '../../support/servers.js';

it('reads a gated page with the session, and audits it without the query', async () => {
  const site = await gatedSite();
  const { home, scrape } = scraping();
  signIn(home, site.host);
  expect(await scrape(`${site.origin}/members?secret=query`)).toMatchObject({
    status: 'ok',
    title: 'Members',
    content: '# Members only',
    contentType: 'text/html',
    authenticated: true,
    tier: 'http',
    extractionQuality: 'complete',
    truncated: false,
    trust: 'untrusted-external-content',
  });
  const record = JSON.parse(readFileSync(`${home.directory}/audit.ndjson`, 'utf8'));
  expect(record).toMatchObject({
    event: 'use',
    outcome: 'ok',
    user: 'default',
    site: site.host,
    count: 1,
    url: `${site.origin}/members`,
  });
});

describe('on each redirect hop', () => {
  it("sends no cookie to another site, even one that has a session or shares the host's address", async () => {
    const other = await serve({ '*': 'other' });
    const site = await serve({ '/': redirect(other.origin) });
    const { home, scrape } = scraping();
    signIn(home, site.host);
    signIn(home, other.host);
    expect(await scrape(site.origin)).toMatchObject({ content: 'other', authenticated: false });
    expect([site.requests[0].headers.cookie, other.requests[0].headers.cookie]).toEqual([
      'sid=token-0123456789',
      undefined,
    ]);
  });

  it('sends no Secure cookie over http, and no host-only cookie to a sibling', async () => {
    const { caFile, tls } = testAuthority('a.example.test');
    const plain = await serve({ '/': () => redirect(`${plain.at('b.example.test')}/end`), '/end': 'end' });
    const secure = await serve({ '/': redirect(plain.at('a.example.test')) }, { tls });
    const { home, scrape } = scraping({ network: { ...pinned('a.example.test', 'b.example.test'), ca_file: caFile } });
    const wide = { domain: '.example.test' };
    signIn(home, 'example.test', '', {
      cookies: [
        cookie('s', '1', { ...wide, secure: true }),
        cookie('h', '2', { domain: 'a.example.test' }),
        cookie('w', '3', wide),
      ],
    });
    await scrape(secure.at('a.example.test'));
    expect([...secure.requests, ...plain.requests].map(({ headers }) => headers.cookie)).toEqual([
      's=1; h=2; w=3',
      'h=2; w=3',
      'w=3',
    ]);
  });

  it('carries a cookie set on the way without making a session of it', async () => {
    const site = await serve({
      '/': redirect('/end', 'pass=é1'),
      '/end': ({ headers }) => Buffer.from(headers.cookie, 'latin1').toString('latin1'),
    });
    const { home, scrape } = scraping();
    expect((await scrape(site.origin)).content).toContain('pass=');
    expect(home.sessions.table.all()).toEqual([]);
  });

  it('refuses a private address that is not named, and makes no connection to it', async () => {
    const hidden = await serve({ '*': 'hidden' });
    const site = await serve({ '/': ({ query }) => redirect(query.get('to')) });
    const { scrape } = scraping({
      network: { allow_private: [site.host], resolve: { 'rebound.example.test': '127.0.0.1' } },
    });
    for (const host of [
      '127.0.0.1',
      'localhost',
      '2130706433',
      '0x7f.1',
      '[::ffff:127.0.0.1]',
      'rebound.example.test',
    ]) {
      for (const url of [hidden.at(host), `${site.origin}/?to=${encodeURIComponent(hidden.at(host))}`]) {
        expect(await scrape(url), url).toMatchObject({
          status: 'blocked',
          message: expect.stringContaining('cookieferry allow-private'),
        });
      }
    }
    expect(hidden.connections).toBe(0);
  });

  it('follows only http and https', async () => {
    const site = await serve({ '/': redirect('file:///nowhere') });
    const { scrape } = scraping();
    for (const url of [site.origin, 'file:///nowhere', 'data:text/html,hi']) {
      expect(await scrape(url)).toMatchObject({ status: 'blocked', reason: 'unsupported_scheme' });
    }
  });
});

it('dials the address that it checked, and does not look the name up again', async () => {
  const site = await serve({ '/': 'hello' });
  let lookups = 0;
  const { scrape } = scraping({ resolver: async () => (lookups++ ? [] : ['127.0.0.1']) });
  expect([(await scrape(site.at('once.example.test'))).content, lookups]).toEqual(['hello', 1]);
});

describe('a login wall', () => {
  const article = `<article><h1>Tides</h1><p>${'The tide comes in twice a day. '.repeat(40)}</p></article>`;

  it.each([
    ['a redirect to a login path', redirect('/login')],
    ['a redirect to a login page drawn by script', redirect('/sso/start')],
    ['a form in place', `<nav><a href="/">Home</a></nav>${loginForm()}`],
    ['a wordy login page', `<title>Log in</title>${article}${loginForm()}`],
    ['a redirect that keeps the way back', redirect('/door?return_to=page')],
    ['a form under 403', { status: 403, body: loginForm() }],
    ['an email-first form', '<form><input type="email" name="email"><button>Next</button></form>'],
    ['a bare demand', '<p>Please sign in to continue.</p>'],
    ['a 401', { status: 401, headers: { 'content-type': 'application/json' }, body: '{"error":"no"}' }],
  ])('is told from %s, and not returned as content', async (_, answer) => {
    const site = await serve({
      '/page': answer,
      '/login': loginForm(),
      '/door': `${article}<input type="password">`,
      '/sso/start': '<div id="x">One moment</div>',
    });
    expect(await scraping().scrape(`${site.origin}/page`, { render: 'never' })).toMatchObject({
      status: 'login_required',
      content: '',
      authenticated: false,
      message: expect.stringContaining(`cookieferry login ${site.origin}/${answer.status === 401 ? ' ' : 'page'}`),
    });
  });

  it.each([
    ['an article with a login box', loginForm().replace('Sign in', 'Tides') + article],
    ['a redirect to an article about logins', redirect('/docs/auth/overview')],
    ['a settings form', '<form><input name="host"><input type="password"><button>Save</button></form>'],
    ['a ticket about a fault', '<h1>Ticket 7</h1><p>Alert: unusual traffic, then "session expired"</p>'],
    ['a lone email box', '<h1>Status</h1><input type="email">'],
    ['a change-password form', `<a href="/logout">Log out</a><h1>Account</h1>${loginForm('/password')}`],
    ['a newsletter form', '<h1>News</h1><form><input type="email" name="email"><button>Subscribe</button></form>'],
    ["a redirect to an author's page", redirect('/author/x')],
  ])('is not seen in %s', async (_, answer) => {
    const site = await serve({ '/page': answer, '*': article });
    expect((await scraping().scrape(`${site.origin}/page`)).status).toBe('ok');
  });

  it('says when the session expired, and names the user in the cure', async () => {
    const site = await gatedSite();
    const clock = fakeClock();
    const { home, scrape } = scraping({ home: openHome({ clock, user: 'work', config: { network: pinned() } }) });
    signIn(home, site.host);
    clock.now += 27 * HOUR;
    expect((await scrape(site.origin)).message).toBe(
      `The session for ${site.host} expired 3 hours ago. Sign in: cookieferry login ${site.origin}/login --user work --home ${home.directory}`,
    );
  });
});
