import { codeOf, FerryError, messageOf } from '../../base/errors.js';
import { waitForLock } from '../../store/vault/database/lock.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { outbound, sinkLink } from '../pairing/links.js';
import { EXCHANGE_TIMEOUT_MS } from '../wire/limits.js';
import type { Regrants } from './regrant.js';
import { type SyncOptions, type SyncReport, sendEnvelope } from './send-envelope.js';

/** Half a million sessions. A sink that asks for more is not allowed to keep the source busy. */
const MAX_EXCHANGES = 1000;

/** Brings every sink up to date at once. A sink that fails keeps its backlog, and holds up no other. */
export async function syncAll(home: SyncHome, options: SyncOptions = {}): Promise<SyncReport[]> {
  const names = home.files.source.read().sinks.map(({ name }) => name);
  const first = await Promise.all(names.map((name) => syncSink(home, name, options)));
  if (names.length < 2 || !first.some(({ received }) => received > 0)) return first;
  // One sink's rotations go on to the others.
  return Promise.all(first.map((report) => (report.ok ? syncSink(home, report.peer, options, report) : report)));
}

/** Exchanges envelopes with one sink until neither side has news. Failure is in the report. */
export async function syncSink(
  home: SyncHome,
  name: string,
  options: SyncOptions = {},
  soFar?: SyncReport,
): Promise<SyncReport> {
  const report = soFar ?? {
    peer: name,
    ok: true,
    sent: 0,
    stored: 0,
    removed: 0,
    received: 0,
    dropped: [],
    rekeyed: false,
  };
  let release: (() => void) | undefined;
  try {
    const patient = (waited: number) => waited < (options.timeoutMs ?? EXCHANGE_TIMEOUT_MS) && !options.signal?.aborted;
    release = await waitForLock(home.directory, `link-${sinkLink(home, name).peer.link}`, patient);
    if (!release)
      throw new FerryError(
        'busy',
        `Another cookieferry process is still trying to reach ${name}. It will deliver the change.`,
      );
    let { rekey } = options;
    let regrants: Regrants = new Map();
    for (let round = 0, more = true; more && round < MAX_EXCHANGES; round++) {
      const step = await sendEnvelope(home, sinkLink(home, name), { ...options, rekey }, report, regrants);
      ({ more, rekey, regrants = new Map() } = step);
    }
    return report;
  } catch (error) {
    if (!(error instanceof FerryError)) throw error;
    if (!options.signal?.aborted) noteFailure(home, name, error);
    return { ...report, ok: false, reason: codeOf(error), error: messageOf(error) };
  } finally {
    release?.();
  }
}

/** Keeps the error for `status`. A sink that stays away is audited once, not at every retry. */
function noteFailure(home: SyncHome, name: string, error: FerryError): void {
  try {
    const { peer } = sinkLink(home, name);
    if (outbound.get(home, peer).lastError === error.message) return;
    home.audit({ event: 'sync', outcome: error.code, peer: name });
    outbound.change(home, peer, { lastError: error.message });
  } catch {
    // The failure was this vault's or these settings' own, and the report already carries it.
  }
}
