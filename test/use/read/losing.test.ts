// Ordinary events that must not lose a working token.

import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { FerryError } from '../../../src/base/errors.js';
import { MAX_SESSION_BYTES } from '../../../src/store/session/limits.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { fetchWithSession } from '../../../src/use/api/library-fetch.js';
import { scrapePage } from '../../../src/use/read/read-page.js';
import { cookie, cookiesOf, fakeClock, HOUR, openHome, signIn } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';
import { scraping } from '../../support/scraping.js';
import { serve, withCookies } from '../../support/servers.js';
import { SimulatedSite, scraperOf } from '../../support/simulated-site.js';

const ADDRESS = 'http://example.com/';

function simulated(behaviour) {
  const [home, site] = [openHome(), new SimulatedSite('example.com', Date.now, behaviour)];
  const scraper = scraperOf([site]);
  signIn(home, 'example.com', site.issue());
  return { home, site, scraper, read: () => scrapePage(scraper, home, { url: ADDRESS }) };
}

it.each(['replace', 'delete'])(
  'tries the last value that worked after walls that %s the cookie, in a read and in the library',
  async (toStale) => {
    const { home, site, scraper, read } = simulated({ singleUse: true });
    for (const next of [
      async () => (await read()).content,
      async () => (await fetchWithSession(scraper, home, new Request(ADDRESS))).text(),
    ]) {
      Object.assign(site, { isDown: true, toStale });
      for (const _ of [1, 2, 3, 4]) expect(await next()).not.toContain('Members');
      site.isDown = false;
      expect([await next(), cookiesOf(home).sid]).toEqual([expect.stringContaining('Members'), site.token]);
    }
  },
);

it('holds a token in memory while the disk is full, uses it, and writes it later', async () => {
  const { home, site, read } = simulated({ singleUse: true });
  // A full disk fails a transaction at its commit, after the work has been done.
  const { transaction } = Object.getPrototypeOf(home.vault);
  let depth = 0;
  const full = vi.spyOn(home.vault, 'transaction').mockImplementation((work) =>
    transaction.call(home.vault, () => {
      depth++;
      const result = work();
      if (--depth === 0) throw new FerryError('disk_full', 'Full.');
      return result;
    }),
  );
  expect([await read(), await read()]).toMatchObject([
    { status: 'ok', warnings: [expect.stringContaining('held in memory')] },
    { status: 'ok' },
  ]);
  full.mockRestore();
  await expect.poll(() => cookiesOf(home).sid).toBe(site.token);
});

it.each(['never', 'always'])(
  'keeps the cookie of an answer that comes after the call was cancelled, with render %s',
  async (render) => {
    const stop = new AbortController();
    const site = await serve({
      '/': async () => {
        stop.abort();
        await sleep(300);
        return withCookies('Late', 'sid=late-token; Path=/; HttpOnly');
      },
    });
    const { home, scrape } = scraping();
    signIn(home, site.host);
    expect((await scrape(site.origin, { render, signal: stop.signal })).reason).toBe('cancelled');
    await expect.poll(() => cookiesOf(home, site.host).sid).toBe('late-token');
  },
);

it('lets caches go and keeps the token at the limit on size, and says so', () => {
  const home = openHome();
  const item = (key, value) => ({ origin: 'http://example.com', area: 'local', key, value });
  signIn(home, 'example.com', 'a', { storage: [item('token', 'old')] });
  const lease = home.lease(new URL(ADDRESS));
  lease.store({ storage: [item('cache', 'x'.repeat(MAX_SESSION_BYTES)), item('token', 'new')] });
  expect([lease.session.storage, lease.warnings.size]).toEqual([[item('token', 'new')], 1]);
});

it('caps a lifetime from its arrival, and refills a sink whose own clock was wrong', async () => {
  const [ahead, own] = [fakeClock(Date.now() + 300 * 24 * HOUR), fakeClock(Date.now())];
  const { source, sink } = await linkedPair({ source: openHome({ clock: ahead }), sink: openHome({ clock: own }) });
  signIn(source);
  await syncAll(source);
  own.now += 25 * HOUR;
  expect(cookiesOf(sink)).toBeUndefined();
  own.now -= 25 * HOUR;
  await syncAll(source);
  expect(cookiesOf(sink)).toBeDefined();
});

it('drops a login that cannot be sent alone, and still delivers a logout', async () => {
  const { source, sink } = await linkedPair();
  for (const site of ['example.com', 'example.org']) signIn(source, site);
  await syncAll(source);
  expect(() => signIn(source, 'example.net)', '', { cookies: [cookie('a', 'b', { domain: 'example.net)' })] })).toThrow(
    /stray character/,
  );
  source.sessions.update(source.keyOf('example.com'), (entry) => ({
    ...entry,
    logins: [{ ...entry.logins[0], userAgent: '\n' }],
  }));
  logout(source, 'example.org');
  expect(await syncAll(source)).toMatchObject([
    { ok: true, warnings: [expect.stringMatching(/example\.com.*userAgent/)] },
  ]);
  expect(cookiesOf(sink, 'example.org')).toBeUndefined();
});
