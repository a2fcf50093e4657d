import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { describeSession } from '../../../src/front/cli/terminal/present.js';
import { keepSession } from '../../../src/store/vault/sessions/kept-logins.js';
import { listEnded, listSessions } from '../../../src/store/vault/sessions/summary.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { openRequests } from '../../../src/sync/login-requests/on-source.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { Keeper } from '../../../src/use/keep/keeper.js';
import { scrapePage } from '../../../src/use/read/read-page.js';
import { cookie, cookiesOf, fakeClock, HOUR, homeDir, openHome, signIn, writeYaml } from '../../support/homes.js';
import { deliver, pairHomes } from '../../support/links.js';
import { SimulatedSite, scraperOf } from '../../support/simulated-site.js';

const DAY = 24 * HOUR;
const SITE = 'example.com';
const DAYS = process.env.QUICK_RUN ? 14 : 90;

/** Memory-backed where there is such a folder, since months of commits would take minutes on a disk. */
function quickHome(vault) {
  if (!existsSync('/dev/shm')) return homeDir({ vault });
  const directory = mkdtempSync('/dev/shm/cf-keep-');
  onTestFinished(() => rmSync(directory, { recursive: true }));
  writeYaml(directory, 'config', { vault: { key_store: 'file', ...vault } });
  return directory;
}

async function world(sinkCount, { checkMinutes = 120, keep = 100 * DAY, ...behaviour } = {}) {
  const clock = fakeClock();
  const open = () =>
    openHome({ home: quickHome({ check_minutes: checkMinutes }), clock, env: { CONSENT_GRANT: 'session_capture' } });
  const [source, ...sinks] = Array.from({ length: sinkCount + 1 }, open);
  for (const [at, sink] of sinks.entries()) await pairHomes(source, sink, { sinkName: `sink${at}`, port: 1000 + at });
  const site = new SimulatedSite(SITE, clock, behaviour);
  const scraper = scraperOf([site]);
  const logs = [];
  const keepers = [source, ...sinks].map(
    (home, at) =>
      new Keeper(home, (_, event) => logs.push(`${at} ${event}`), {
        scraper: async () => scraper,
        role: at ? 'sink' : 'source',
        random: () => 0.5,
      }),
  );
  const sync = () =>
    syncAll(source, { transport: async (url, request) => deliver(sinks[Number(new URL(url).port) - 1000], request) });
  const expiresAt = site.slidingMs ? clock() + site.slidingMs : undefined;
  signIn(source, SITE, '', { landingUrl: `http://${SITE}/`, cookies: [cookie('sid', site.issue(), { expiresAt })] });
  keepSession(source, SITE, keep);
  await sync();
  async function pass(hours, isAwake = () => true, each = () => {}) {
    for (let left = hours; left > 0; left--) {
      clock.now += HOUR;
      if (isAwake()) await keepers[0].runOnce();
      for (const keeper of keepers.slice(1)) await keeper.runOnce();
      if (isAwake()) await each(await sync());
    }
  }
  return {
    clock,
    source,
    sinks,
    site,
    logs,
    keepers,
    sync,
    pass,
    read: (home) => scrapePage(scraper, home, { url: `http://${SITE}/` }),
  };
}

it(`needs one sign-in for ${DAYS} days, with a source that sleeps nights and weekends, and three sinks`, async () => {
  const { clock, source, sinks, site, sync, pass, read } = await world(3, {
    singleUse: true,
    slidingMs: 4 * HOUR,
    idleMs: 4 * HOUR,
    clockOffMs: -5 * HOUR,
  });
  const now = () => new Date(clock());
  const isAwake = () => now().getUTCDay() % 6 !== 0 && [9, 17].includes(now().getUTCHours());
  let reads = 0;
  await pass(DAYS * 24, isAwake, async () => {
    expect(await read(sinks[reads++ % 3]), now().toISOString()).toMatchObject({ status: 'ok' });
    await sync();
    for (const sink of sinks)
      expect(Date.parse(listSessions(sink)[0].expiresAt) - clock()).toBeLessThanOrEqual(7 * DAY);
  });
  await sync();
  expect([site.refusals, cookiesOf(source).sid, reads > (DAYS * 4) / 3]).toEqual([0, site.token, true]);
}, 300_000);

it('is forgotten after seven days by a sink that is cut off, given again by the source, and ended by its time', async () => {
  const { sinks, sync, pass, clock, source } = await world(1, { keep: 20 * DAY, checkMinutes: 600 });
  await pass(7 * 24, () => false);
  expect(cookiesOf(sinks[0])).toBeUndefined();
  await sync();
  await sync();
  expect(cookiesOf(sinks[0])).toBeDefined();
  clock.now += 13 * DAY;
  expect([listSessions(source), listEnded(source, source.scope)]).toMatchObject([[], [{ why: 'expired' }]]);
});

it.each([0, 2])(
  'outlasts a network failure and a passing wall, then stops and asks once when the site ends it, with %i sinks',
  async (count) => {
    const { source, site, logs, pass, sync } = await world(count);
    site.isUnreachable = true;
    await pass(30);
    expect([logs.length < 7, listSessions(source)[0].lastCheck.status]).toEqual([true, 'error']);
    Object.assign(site, { isUnreachable: false, isDown: true });
    while (site.refusals === 0) await pass(1);
    site.isDown = false;
    await pass(3);
    expect([listSessions(source)[0].lastCheck.status, openRequests(source)]).toEqual(['ok', []]);

    site.token = undefined;
    await pass(5);
    const { requests } = site;
    await pass(10);
    expect([
      site.requests,
      openRequests(source).length,
      logs.filter((line) => line === '0 session_ended').length,
    ]).toEqual([requests, 1, 1]);
    expect(listEnded(source, source.scope)).toMatchObject([{ site: SITE, why: 'ended_by_site' }]);

    const { keptUntil } = listSessions(source)[0];
    signIn(source, SITE, site.issue(), { landingUrl: `http://${SITE}/` });
    await sync();
    await pass(3);
    expect([listSessions(source), openRequests(source)]).toMatchObject([
      [{ keptUntil, lastCheck: { status: 'ok' } }],
      [],
    ]);
  },
);

it('has one machine check, counts real use as a check, and moves the checks when the owner says so', async () => {
  const { source, sinks, site, pass, read, sync } = await world(2);
  await pass(6, undefined, () => read(sinks[0]));
  expect(site.requests).toBe(6);
  const checkers = () =>
    sinks.map((sink) => Object.values(sink.sessions.entry(sink.keyOf(SITE)).sources)[0].checkMinutes !== undefined);
  expect(checkers()).toEqual([true, false]);
  const { sinks: entries } = source.files.source.read();
  writeYaml(source.directory, 'source', { sinks: [entries[0], { ...entries[1], checks: true }] });
  await pass(2, undefined, () => expect(checkers()).not.toEqual([true, true]));
  expect(checkers()).toEqual([false, true]);
  expect(() => keepSession(sinks[0], SITE, DAY)).toThrow(/another machine/);
  keepSession(source, SITE, undefined);
  await sync();
  expect([checkers(), listSessions(sinks[1])[0].keptUntil]).toEqual([[false, false], undefined]);
});

it.each([0, 1])('checks in time for a ten-minute cookie, and no oftener than it may, with %i sinks', async (count) => {
  const { clock, site, keepers, sinks, source } = await world(count, { slidingMs: HOUR / 6 });
  for (let minutes = 0; minutes < 60; minutes++) {
    clock.now += HOUR / 60;
    await keepers[count].runOnce();
  }
  expect(cookiesOf(sinks[0] ?? source)?.sid).toBe(site.token);
  expect(site.requests).toBeLessThanOrEqual(12);
});

it.each([
  [0, /kept for 100 days$/],
  [HOUR / 6, /good for 10 minutes.*up to 100 days only if the site renews.*watcher or sink$/],
  [HOUR / 30, /good for 2 minutes.*at most every 5 minutes/],
  [14 * DAY, /good for 14 days.*up to 100 days only if/],
])('says what keeping depends on when a cookie lasts %i ms', async (slidingMs, words) => {
  const { source, clock } = await world(0, { slidingMs });
  const now = vi.spyOn(Date, 'now').mockImplementation(clock);
  onTestFinished(() => now.mockRestore());
  expect(describeSession(listSessions(source)[0])).toMatch(words);
});

it('lets a logout end a login that had only lapsed on the source', async () => {
  const { source, sinks, pass, sync } = await world(1, { slidingMs: 3 * HOUR });
  await pass(3);
  await pass(9, () => false);
  expect([cookiesOf(source), cookiesOf(sinks[0])]).toEqual([undefined, expect.anything()]);
  logout(source, SITE);
  await sync();
  expect([cookiesOf(source), cookiesOf(sinks[0])]).toEqual([undefined, undefined]);
});
