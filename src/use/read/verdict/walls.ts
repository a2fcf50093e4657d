// Settles what the judge is in doubt of, by asking the site again without the session, and remembers the answer.

import { DAY } from '../../../base/time.js';
import type { Lease } from '../../../store/session/access.js';
import type { SiteNotes, StrangersView } from '../../../store/session/login-trace.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { withoutOneTimeParts } from '../../../web/signs/addresses.js';
import { isWhatStrangersGet, strangersView } from '../../../web/signs/comparison.js';
import { isLoginPage, type Knowledge, suspectWall } from '../../../web/signs/judge.js';
import { unlessRefused } from '../failures.js';
import { getAddress } from '../get-address.js';
import type { Reader } from '../reader.js';
import { type Reading, viewOf } from '../reading.js';
import { asStranger, type Visit } from '../visit.js';

const REMEMBER_MS = DAY;
const MAX_REMEMBERED = 100;

/** What the session's login taught, and what reading has added. */
export function knowledgeOf(leases: Lease[], notes: SiteNotes | undefined): Knowledge {
  const traces = leases.flatMap(({ session }) => session?.trace ?? []);
  return {
    steps: traces.flatMap(({ steps }) => steps),
    shapes: traces.flatMap(({ shapes }) => shapes),
    signOuts: [...traces.flatMap(({ signOuts }) => signOuts), ...(notes?.signOuts ?? [])],
    actionLinks: notes?.actionLinks,
  };
}

async function whatStrangersGet(
  { notes, clock }: Reader,
  visit: Visit,
  reading: Reading,
): Promise<StrangersView | undefined> {
  const site = siteOf(visit.url);
  const asked = `${reading.fetched.tier} ${withoutOneTimeParts(visit.url)}`;
  const recent = () => notes.get(site).strangers.filter(({ at }) => clock() - at < REMEMBER_MS);
  const remembered = recent().find((one) => one.asked === asked);
  if (remembered) return remembered.view;
  const theirs = await getAddress(asStranger(visit, reading.fetched.tier)).catch(unlessRefused);
  if (!theirs || theirs.fetched.status === 429 || theirs.fetched.status >= 500) return undefined;
  const view = strangersView(visit.url, viewOf(theirs), visit.known);
  notes.change(site, { strangers: [...recent(), { asked, at: clock(), view }].slice(-MAX_REMEMBERED) });
  return view;
}

/** Whether a link of which only its structure speaks leads to a login, or at least to nothing that shows otherwise. */
async function mayLeadToLogin(visit: Visit, reading: Reading, link: URL): Promise<boolean> {
  const target = await getAddress(asStranger(visit, reading.fetched.tier, link)).catch(unlessRefused);
  if (!target) return siteOf(link) === siteOf(visit.url);
  const view = viewOf(target);
  const isSameAgain = view.facts?.text === reading.text?.signs?.facts.text;
  return isSameAgain || isLoginPage(view, visit.known) || suspectWall(link, view, visit.known, false) !== undefined;
}

/** Whether a login wall stands in place of the page. A page that raises no doubt costs no further request. */
export async function isWall(reader: Reader, visit: Visit, reading: Reading): Promise<boolean> {
  const { known, leases, custom } = visit;
  const view = viewOf(reading);
  const suspicion = suspectWall(visit.url, view, known, leases.length > 0);
  if (!suspicion || suspicion.certain) return suspicion !== undefined;
  // Only a GET can be asked again to compare.
  if (custom && custom.method !== 'GET') return suspicion.kind === 'redirect';
  const theirs = leases.length > 0 ? await whatStrangersGet(reader, visit, reading) : undefined;
  if (theirs && !isWhatStrangersGet(view, suspicion, theirs)) return false;
  return suspicion.unconfirmedLink ? mayLeadToLogin(visit, reading, suspicion.unconfirmedLink) : true;
}
