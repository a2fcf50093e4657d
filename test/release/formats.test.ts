// v1/ holds two paired homes and an undelivered envelope in the first released formats. They are never made again: a new
// format gets a folder of its own. Their keys guard nothing else.
import { cpSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { readConsent } from '../../src/store/vault/consent.js';
import { syncAll } from '../../src/sync/source/source.js';
import { cookiesOf, fakeClock, HOUR, NOW, openHome, rotate, tempDir } from '../support/homes.js';
import { deliver } from '../support/links.js';

function openFixture(name) {
  const home = tempDir();
  cpSync(new URL(`v1/${name}`, import.meta.url), home, { recursive: true });
  return openHome({ home, clock: fakeClock() });
}

it.each(['source', 'sink'])('opens a version 1 %s home whole', (name) => {
  const home = openFixture(name);
  home.vault.verify();
  expect(home.requireSession('example.com')).toMatchObject({
    cookies: [
      {
        name: 'sid',
        value: 'first',
        domain: '.example.com',
        sameSite: 'None',
        partitionKey: { topLevelSite: 'https://example.com' },
      },
    ],
    storage: [{ area: 'local', key: 'token', value: 'stored' }],
    userAgent: 'Fixture/1',
    expiresAt: NOW + 2 * HOUR,
  });
  expect(home.secrets.get({ name: 'KEY', server: 'tides' })).toBe('synced secret');
  expect([readConsent(home).granted, home.policy.allows('bank.example', 'www.bank.example')]).toEqual(
    Array(2).fill(name === 'source'),
  );
});

it('applies a version 1 envelope once, and the pair goes on syncing both ways', async () => {
  const [source, sink] = [openFixture('source'), openFixture('sink')];
  const envelope = readFileSync(new URL('v1/envelope.bin', import.meta.url));
  expect([deliver(sink, envelope).status, deliver(sink, envelope).status]).toEqual([200, 409]);
  expect([cookiesOf(sink, 'example.org'), cookiesOf(sink, 'example.net')]).toEqual([
    { sid: 'in the envelope' },
    undefined,
  ]);
  rotate(sink, 'example.org', 'rotated');
  expect(await syncAll(source, { transport: async (_, request) => deliver(sink, request) })).toMatchObject([
    { ok: true },
  ]);
  expect(cookiesOf(source, 'example.org')).toEqual({ sid: 'rotated' });
});
