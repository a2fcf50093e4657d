import { copyFileSync, cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FerryError } from '../../src/base/errors.js';
import { Home } from '../../src/store/vault/home.js';
import { logout } from '../../src/store/vault/user-data.js';
import { findPeer } from '../../src/sync/pairing/peers.js';
import { syncSink } from '../../src/sync/source/source.js';
import { scrapePage } from '../../src/use/read/read-page.js';
import { cookiesOf, HOUR, NOW, openHome, signIn } from '../support/homes.js';
import { deliver, pairHomes } from '../support/links.js';
import { SimulatedSite, scraperOf } from '../support/simulated-site.js';

const SITES = ['example.com', 'example.org'];
const SINKS = [1, 2, 3];
const lost = () => new FerryError('unreachable', 'Lost.');

/** A source (machine 0) and three sinks with real vaults, the network between them, and what is true at each site. */
class World {
  // Memory-backed where there is such a folder: this test is about order, and the crash test is about the disk.
  root = mkdtempSync(join(existsSync('/dev/shm') ? '/dev/shm' : tmpdir(), 'cf-model-'));
  time = NOW;
  skews = [0, 0, 0, 0];
  sourceWasRestored = false;
  /** By site: the one token that it accepts, or the generation of the logout. */
  truth = new Map();
  /** For each machine, the tokens whose logout it has seen. */
  ended = [0, 1, 2, 3].map(() => new Set());
  issued = new Map(SITES.map((site) => [site, []]));
  logouts = [];
  /** One has single-use tokens. The other moves its cookie's expiry on with each answer, by a clock that is a year behind. */
  sites = new Map([
    [SITES[0], new SimulatedSite(SITES[0], () => this.time, { singleUse: true })],
    [SITES[1], new SimulatedSite(SITES[1], () => this.time, { slidingMs: 100 * HOUR, clockOffMs: -365 * 24 * HOUR })],
  ]);
  scraper = scraperOf([...this.sites.values()]);
  wire = [];

  constructor(template) {
    this.machines = template.map((directory, index) => {
      const home = join(this.root, String(index));
      cpSync(directory, home, { recursive: true });
      copyFileSync(join(home, 'vault.db'), join(home, 'backup'));
      return new Home({ home, env: { COOKIE_VAULT_MAX_TTL_HOURS: '168' }, clock: () => this.time + this.skews[index] });
    });
  }

  /** The site's tokens that have been issued since this was last asked. */
  noteIssued(site) {
    const { token } = this.sites.get(site);
    if (token) this.truth.set(site, { token });
    if (token && !this.issued.get(site).includes(token)) this.issued.get(site).push(token);
    return token;
  }

  login({ site }) {
    this.sites.get(site).issue();
    signIn(this.machines[0], site, this.noteIssued(site));
  }

  logout({ site }) {
    logout(this.machines[0], site);
    this.sites.get(site).token = undefined;
    this.truth.set(site, { generation: this.generation(0, site) });
    this.logouts.push({ site, generation: this.generation(0, site), tokens: [...this.issued.get(site)] });
  }

  /** A real read. The site may rotate a good token, and it deletes a stale one or replaces it with a stranger's. */
  async scrape({ machine, site, path, toStale }) {
    const home = this.machines[machine];
    if (cookiesOf(home, site)?.sid === undefined) return;
    this.sites.get(site).toStale = toStale;
    await scrapePage(this.scraper, home, { url: `http://${site}${path}` });
    this.noteIssued(site);
  }

  sync({ sink, faults = [], rekey = false }) {
    const pending = [...faults];
    const transport = async (_, request) => {
      const fault = pending.shift();
      this.wire.push({ sink, request });
      if (fault === 'held back') throw lost();
      const answer = deliver(this.machines[sink], request);
      if (fault === 'receipt lost') throw lost();
      return fault === 'doubled' ? deliver(this.machines[sink], request) : answer;
    };
    return syncSink(this.machines[0], `sink${sink}`, { transport, rekey });
  }

  /** Delivers any earlier envelope, whether it arrived before or not. */
  replay({ age }) {
    const old = this.wire.at(-1 - (age % this.wire.length));
    if (old) deliver(this.machines[old.sink], old.request);
  }

  restart({ machine }) {
    this.machines[machine].close();
  }

  backup({ machine }) {
    this.copy(machine, 'vault.db', 'backup');
  }

  /** Skipped when it would destroy the only copy of something, which no protocol can survive. */
  restore({ machine }) {
    const knows = (other, [site, { token, generation }]) =>
      token ? cookiesOf(this.machines[other], site)?.sid === token : this.generation(other, site) >= generation;
    if (![...this.truth].every((fact) => [0, ...SINKS].some((other) => other !== machine && knows(other, fact))))
      return;
    this.copy(machine, 'backup', 'vault.db');
    this.ended[machine].clear();
    if (machine > 0) return;
    // The one clock that matters is the source's own, and only across a restore.
    this.sourceWasRestored = true;
    this.skews[0] = 30 * HOUR;
  }

  skew({ machine, hours }) {
    if (machine > 0 || !this.sourceWasRestored) this.skews[machine] = hours * HOUR;
  }

  copy(machine, from, to) {
    const home = this.machines[machine];
    home.close();
    copyFileSync(join(home.directory, from), join(home.directory, to));
  }

  generation(machine, site) {
    const entry = this.machines[machine].sessions.entry(this.machines[machine].keyOf(site));
    return machine === 0 ? entry.generation : (Object.values(entry.sources)[0]?.generation ?? 0);
  }

  expectNoLogoutUndone() {
    for (const [machine, home] of this.machines.entries()) {
      for (const site of SITES) {
        const seen = this.logouts.filter(
          (one) => one.site === site && one.generation === this.generation(machine, site),
        );
        for (const token of seen.flatMap(({ tokens }) => tokens)) this.ended[machine].add(token);
        expect(
          this.ended[machine].has(cookiesOf(home, site)?.sid),
          `a logout of ${site} was undone on machine ${machine}`,
        ).toBe(false);
      }
    }
  }

  async expectConvergence() {
    for (const sink of [...SINKS, ...SINKS]) expect(await this.sync({ sink })).toMatchObject({ ok: true });
    for (const site of SITES) {
      expect(
        this.machines.map((home) => cookiesOf(home, site)?.sid),
        site,
      ).toEqual(Array(4).fill(this.truth.get(site)?.token));
    }
  }

  close() {
    for (const home of this.machines) home.close();
    rmSync(this.root, { recursive: true });
  }
}

const site = fc.constantFrom(...SITES);
const machine = fc.integer({ min: 0, max: 3 });
const action = (weight, name, fields) => ({ weight, arbitrary: fc.record({ name: fc.constant(name), ...fields }) });
const step = fc.oneof(
  action(3, 'login', { site }),
  action(1, 'logout', { site }),
  action(6, 'scrape', {
    machine,
    site,
    path: fc.constantFrom('/', '/public', '/regenerate'),
    toStale: fc.constantFrom('replace', 'delete', 'leave'),
  }),
  action(9, 'sync', {
    sink: fc.constantFrom(...SINKS),
    faults: fc.array(fc.constantFrom('none', 'held back', 'receipt lost', 'doubled'), { maxLength: 2 }),
    rekey: fc.constantFrom(false, false, false, true),
  }),
  action(2, 'replay', { age: fc.nat(8) }),
  action(1, 'restart', { machine }),
  action(2, 'backup', { machine }),
  action(2, 'restore', { machine }),
  action(1, 'skew', { machine, hours: fc.integer({ min: -30, max: 30 }) }),
);

it('converges, undoes no logout and loses no rotation, whatever the network, backups and clocks do', async () => {
  const homes = [0, ...SINKS].map(() => openHome({ clock: () => NOW }));
  for (const sink of SINKS) await pairHomes(homes[0], homes[sink], { sinkName: `sink${sink}` });
  expect(findPeer(homes[0], 'sink3')).toBeDefined();
  for (const home of homes) home.close();
  const history = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 70, size: 'max' }), async (steps) => {
    const world = new World(homes.map(({ directory }) => directory));
    try {
      for (const one of steps) {
        world.time += 1000;
        await world[one.name](one);
        world.expectNoLogoutUndone();
      }
      await world.expectConvergence();
    } finally {
      world.close();
    }
  });
  await fc.assert(history, {
    seed: Number(process.env.MODEL_SEED ?? 1),
    numRuns: Number(process.env.MODEL_RUNS ?? 60),
  });
}, 1_800_000);
