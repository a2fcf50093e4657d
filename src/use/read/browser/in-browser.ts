import { asOneLease } from '../../../store/session/linked.js';
import { networkFailure, withTlsCause } from '../failures.js';
import { outlasting } from '../http/navigation.js';
import { admitHop, stopsForm } from '../no-harm/admit.js';
import { withStoppedForm } from '../no-harm/sign-on-forms.js';
import type { Reading } from '../reading.js';
import { toReading } from '../to-reading.js';
import { hasWanted, type Visit } from '../visit.js';
import type { RenderJob } from './browser-tier.js';

/** Reads an address in the browser tier. Undefined when it is no web page, or with `orText` neither that nor text. */
export async function inBrowser(visit: Visit, leases = visit.leases, orText = false): Promise<Reading | undefined> {
  const { url, reader, tiers, mode, signal, waitFor, scroll } = visit;
  const { guard } = tiers.client;
  await guard.vet(url).catch((error) => Promise.reject(networkFailure(error, url)));
  const job: RenderJob = {
    url,
    raw: mode === 'raw',
    orText,
    hasWanted: waitFor ? (text, from) => hasWanted(visit, text, from) : undefined,
    admit: (...hop) => admitHop(visit, ...hop),
    stopsForm: (form, visited) => stopsForm(visit, form, visited),
    scroll,
    lease: asOneLease(leases),
    guard,
    setup: reader,
    signal,
  };
  const rendering = (await tiers.browserTier()).render(job).catch((error) => withTlsCause(error, guard, url));
  const fetched = await outlasting(leases.length > 0 ? signal : undefined, rendering);
  if (!fetched) return undefined;
  const reading = await toReading(visit, fetched);
  return fetched.stopped ? withStoppedForm(reading, fetched.stopped, url) : reading;
}
