import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { storeCapture } from '../../../src/signin/window/store-capture.js';
import { needsChecks } from '../../../src/store/session/kept-lifetime.js';
import { Records } from '../../../src/store/vault/database/records.js';
import { keepSession } from '../../../src/store/vault/sessions/kept-logins.js';
import { describeProvider, newsOf } from '../../../src/store/vault/sessions/provider-news.js';
import { setSiteAllowed } from '../../../src/store/vault/sessions/site-policy.js';
import { eraseUser, logout, logoutHost } from '../../../src/store/vault/user-data.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { machine } from '../../support/cli.js';
import { cookie, fakeClock, HOUR, openHome, signIn, tempDir, writeYaml } from '../../support/homes.js';
import { deliver, pairHomes } from '../../support/links.js';

const DAY = 24 * HOUR;
const [WIKI, TICKETS, IDP] = ['wiki.test', 'tickets.test', 'idp.test'];
const env = { CONSENT_GRANT: 'session_capture' };

const open = (clock = fakeClock(), config = undefined) => openHome({ clock, env, config });

/** Stores what a window holds after `login SITE --also … --keep …`. */
function login(home, site, { also = [IDP], days = undefined, expiries = {} } = {}) {
  const cookies = [site, ...also].map((domain) =>
    cookie('sid', `token-of-${domain}`, { domain, expiresAt: expiries[domain] }),
  );
  const contents = { cookies, storage: [], read: [], deviceBound: [] };
  const result = storeCapture(
    home,
    site,
    { contents, terms: { loginUrl: `http://${site}/login` }, isSure: true },
    also,
  );
  if (days) keepSession(home, site, days * DAY, 'newest');
  return result;
}

/** The days that a session has left, or 0. */
function left(home, site = IDP) {
  const session = home.sessions.get(home.keyOf(site));
  return session ? ((session.keptUntil ?? session.expiresAt) - home.clock()) / DAY : 0;
}

function behindProvider(home = open()) {
  login(home, WIKI, { days: 90 });
  login(home, TICKETS, { days: 30 });
  return home;
}

describe('a provider of two sites, kept for 90 and for 30 days', () => {
  it.each([
    ['the second, shorter login', () => {}, 90],
    ['a longer login', (home) => login(home, 'mail.test', { days: 120 }), 120],
    ['a login that is not kept', (home) => login(home, 'mail.test'), 90],
    ['the longer site is shortened', (home) => keepSession(home, WIKI, 40 * DAY), 40],
    ['keep off for the longer site', (home) => keepSession(home, WIKI, undefined), 30],
    ['keep off for the shorter site', (home) => keepSession(home, TICKETS, undefined), 90],
    ['keep off for both', (home) => [WIKI, TICKETS].map((site) => keepSession(home, site, undefined)), 1],
    ['keep off for the provider', (home) => keepSession(home, IDP, undefined), 90],
    ['a shorter keep for the provider', (home) => keepSession(home, IDP, DAY), 90],
    ['a longer keep for the provider', (home) => keepSession(home, IDP, 200 * DAY), 200],
    ['a logout of the longer site', (home) => logout(home, WIKI), 30],
    ['a logout of its host', (home) => logoutHost(home, new URL(`http://${WIKI}/`)), 30],
    ['a logout of both', (home) => [WIKI, TICKETS].map((site) => logout(home, site)), 0],
    ['a new login that does not link it', (home) => login(home, WIKI, { also: [] }), 30],
    ['the longer site is blocked', (home) => setSiteAllowed(home, WIKI, false), 30],
    ['a logout by another user', (home) => logout(behindProvider(home.as({ user: 'other' })), WIKI), 90],
    ['a new login to the provider, after its logout', (home) => logout(home, IDP) && signIn(home, IDP), 90],
    ['an erasure, and a login to the provider', (home) => eraseUser(home) && signIn(home, IDP), 1],
  ])('has the right time left after %s', (_, event, days) => {
    const home = behindProvider();
    event(home);
    expect(left(home)).toBe(days);
  });

  it('is renewed for as long as the longer site, with no checks of its own', () => {
    const home = behindProvider();
    home.clock.now += 89 * DAY;
    expect([left(home), home.sessions.entry(home.keyOf(IDP)).logins.map(needsChecks)]).toEqual([1, [false]]);
    home.clock.now += DAY;
    expect(left(home)).toBe(0);
  });

  it('gives the true lifetimes for a login that takes over an earlier keep', () => {
    const home = behindProvider();
    const { keptUntil, also } = login(home, TICKETS);
    expect([keptUntil, also[0].keptUntil].map((time) => (Date.parse(time) - home.clock()) / DAY)).toEqual([30, 90]);
  });
});

it.each([
  ['only passed through', 0, () => {}],
  ['signed in to', 1, (home) => signIn(home, IDP)],
])('takes back no more and no less than the keeping of a provider that was %s', (_, days, visit) => {
  const home = open();
  visit(home);
  login(home, WIKI, { days: 90 });
  for (const ms of [200 * DAY, 100 * DAY, undefined]) keepSession(home, IDP, ms);
  expect(left(home)).toBe(90);
  logout(home, WIKI);
  expect(left(home)).toBe(days);
});

it('ends a provider when the cookies of its only site run out', () => {
  const home = open(fakeClock(), { vault: { expiry: 'earliest-cookie' } });
  login(home, WIKI, { days: 90, expiries: { [WIKI]: home.clock() + HOUR / 2 } });
  home.clock.now += HOUR;
  home.sessions.purge();
  expect(left(home)).toBe(0);
});

it("says when a provider's own cookies end it sooner", () => {
  const home = open();
  login(home, WIKI, { days: 90, expiries: { [IDP]: home.clock() + 8 * HOUR } });
  expect(describeProvider(newsOf(home, IDP), home.clock())).toMatch(/90 days.*cookies run out in 8 hours/);
});

describe('a provider that the person also signed in to', () => {
  it.each(['before', 'after'])('keeps the lifetime of a login made %s the site was', (when) => {
    const home = open();
    if (when === 'before') signIn(home, IDP);
    login(home, WIKI, { days: 90 });
    if (when === 'after') signIn(home, IDP);
    home.clock.now += DAY / 2;
    expect(left(home)).toBe(89.5);
    logout(home, WIKI);
    expect(left(home)).toBe(0.5);
  });

  it('is checked only while it is kept for its own sake', () => {
    const home = open();
    const isChecked = () => home.sessions.entry(home.keyOf(IDP)).logins.some(needsChecks);
    login(home, IDP, { also: [], days: 10 });
    login(home, WIKI, { days: 90 });
    expect(isChecked()).toBe(true);
    home.clock.now += 10 * DAY;
    expect([isChecked(), left(home)]).toEqual([false, 80]);
  });

  it("leaves the login to another of the provider's hosts as it is", () => {
    const home = open();
    signIn(home, IDP, 'mail-token', { landingUrl: `http://mail.${IDP}/` });
    const mail = home.sessions.entry(home.keyOf(IDP)).logins;
    login(home, WIKI, { days: 90 });
    expect(home.sessions.entry(home.keyOf(IDP)).logins[0]).toEqual(mail[0]);
    logout(home, WIKI);
    expect(home.sessions.entry(home.keyOf(IDP)).logins).toEqual(mail);
  });
});

it('holds the rule through any history, also for sites that link each other', () => {
  const sites = [WIKI, TICKETS, IDP];
  const [site, days] = [fc.constantFrom(...sites), fc.constantFrom(undefined, 0.25, 3, 40)];
  const step = fc.record({
    does: fc.constantFrom('login', 'login', 'keep', 'logout', 'wait'),
    site,
    days,
    also: fc.subarray(sites),
  });
  const machineOfAll = open();
  let run = 0;
  const history = fc.property(fc.array(step, { minLength: 8, maxLength: 16 }), (steps) => {
    const home = machineOfAll.as({ user: `user${run++}` });
    const held = new Map();
    const today = () => home.clock() / DAY;
    const endOf = (name) =>
      Math.max(
        held.get(name).end,
        ...[...held.values()].filter(({ links }) => links.includes(name)).map(({ end }) => end),
      );
    for (const { does, site, days, also: named } of steps) {
      const [old, also] = [held.get(site), named.filter((name) => name !== site)];
      if (does === 'login') {
        login(home, site, { also, days });
        const inherited = old?.isKept && old.end > today() + 1 ? old : { end: today() + 1, isKept: false };
        held.set(site, { ...(days ? { end: today() + days, isKept: true } : inherited), links: also });
        for (const name of also) held.set(name, held.get(name) ?? { end: 0, links: [] });
      } else if (does === 'keep' && old) {
        keepSession(home, site, days && days * DAY);
        if (days && old.end <= today()) old.isByKeepAlone = true;
        if (!days && old.isByKeepAlone) Object.assign(old, { end: 0, isKept: false });
        else if (days || old.isKept)
          Object.assign(old, { end: days ? today() + days : Math.min(old.end, today() + 1), isKept: !!days });
      } else if (does === 'logout') {
        logout(home, site);
        held.delete(site);
      } else if (does === 'wait') home.clock.now += (days ?? 0.5) * DAY;
      for (const name of held.keys()) if (endOf(name) <= today()) held.delete(name);
      for (const [name, one] of held)
        one.isByKeepAlone &&= [...held.values()].some(({ links, end }) => links.includes(name) && end > today());
      expect(sites.map((name) => left(home, name))).toEqual(
        sites.map((name) => (held.has(name) ? endOf(name) - today() : 0)),
      );
    }
  });
  fc.assert(history, { seed: 22, numRuns: 30 });
});

describe('on a sink', () => {
  async function paired(sites = undefined) {
    const clock = fakeClock();
    const [source, sink] = [open(clock), open(clock)];
    await pairHomes(source, sink);
    if (sites) writeYaml(source.directory, 'source', { sinks: [{ name: 'server', url: 'http://127.0.0.1:9', sites }] });
    const sync = async () =>
      expect(await syncAll(source, { transport: async (_, request) => deliver(sink, request) })).toMatchObject([
        { ok: true },
      ]);
    return { clock, source, sink, sync };
  }

  it.each([[undefined], [[TICKETS, IDP]]])("follows the source's rule, with the limit %j", async (sites) => {
    const { source, sink, sync } = await paired(sites);
    const seen = [];
    for (const event of [
      behindProvider,
      (home) => keepSession(home, WIKI, undefined),
      (home) => logout(home, TICKETS),
      (home) => logout(home, WIKI),
    ]) {
      event(source);
      await sync();
      seen.push(left(sink));
    }
    expect(seen).toEqual([90, 30, 1, 0]);
  });

  it('gets no provider that its limit does not name, and learns of no site outside that limit', async () => {
    const [narrow, wider] = [await paired([WIKI]), await paired([TICKETS, IDP])];
    for (const { source, sync } of [narrow, wider]) await (behindProvider(source) && sync());
    expect(left(narrow.sink)).toBe(0);
    expect(JSON.stringify(wider.sink.sessions.table.all())).not.toContain(WIKI);
  });

  it('ends the provider with the last site that is left after a logout there, and the source keeps all', async () => {
    const { clock, source, sink, sync } = await paired();
    behindProvider(source);
    await sync();
    logout(sink, WIKI);
    // It is cut off for longer than its copies last.
    clock.now += 29 * DAY;
    sink.sessions.purge();
    source.sessions.purge();
    await sync();
    expect([left(sink, TICKETS), left(sink) > 0]).toEqual([1, true]);
    clock.now += DAY;
    source.sessions.purge();
    await sync();
    expect([left(sink), left(source), left(source, WIKI)]).toEqual([0, 60, 60]);
  });

  it("keeps a provider's own lifetime after a logout of its only site there", async () => {
    const { clock, source, sink, sync } = await paired();
    login(source, IDP, { also: [], days: 2 });
    login(source, WIKI, { days: 90 });
    await sync();
    logout(sink, WIKI);
    expect(left(sink)).toBeGreaterThan(0);
    clock.now += 2 * DAY;
    expect(left(sink)).toBe(0);
  });

  it('cannot bring back a site or its provider when it has missed their shortening', async () => {
    const { clock, source, sink, sync } = await paired();
    login(source, WIKI, { days: 90 });
    await sync();
    for (const site of [WIKI, IDP]) sink.sessions.announce(sink.keyOf(site));
    keepSession(source, WIKI, undefined);
    clock.now += 2 * DAY;
    await sync();
    expect([source, sink].flatMap((home) => [left(home, WIKI), left(home)])).toEqual([0, 0, 0, 0]);
  });

  it('gives a restored source the provider back, even before its site', async () => {
    const { source, sink, sync } = await paired();
    const [vault, backup] = [join(source.directory, 'vault.db'), join(tempDir(), 'vault.db')];
    source.close();
    copyFileSync(vault, backup);
    login(source, WIKI, { days: 90 });
    await sync();
    await sync();
    sink.sessions.announce(sink.keyOf(WIKI));
    source.close();
    copyFileSync(backup, vault);
    await sync();
    expect([left(source, WIKI), left(source), left(sink)]).toEqual([90, 90, 90]);
  });
});

it('goes through no list of sessions to open a vault, or to apply the rule', () => {
  const home = behindProvider();
  home.close();
  const select = vi.spyOn(Records.prototype, 'select');
  logout(home, WIKI);
  const [days, scans] = [left(home), select.mock.calls.filter(([, kind, dueBy]) => kind === 'session' && !dueBy)];
  select.mockRestore();
  expect([days, scans]).toEqual([30, []]);
});

it('tells in sessions, keep and logout what has become of the provider', async () => {
  const cli = machine(behindProvider(open(Date.now)).directory, env);
  const said = async (...args) => (await cli.run(args)).stderr;
  expect(await said('sessions')).toContain(
    `${IDP} stays for 90 days, as long as ${WIKI}. It is also linked to ${TICKETS}.`,
  );
  expect(await said('sessions', 'keep', IDP, 'off')).toContain(`${IDP} stays for 90 days, as long as ${WIKI}.`);
  expect(await cli.json('logout', WIKI)).toMatchObject({ providers: [{ site: IDP, linkedBy: [TICKETS] }] });
  expect(await said('logout', TICKETS)).toContain(`${IDP} has ended too`);
});
