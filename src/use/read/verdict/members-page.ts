// One address that refuses a session does not show that the login has ended. A page that is known to be a member's does.

import type { Session } from '../../../store/session/state.js';
import { isSignOutUrl } from '../../../web/signs/addresses.js';
import { suspectWall, type View, whoIsShown } from '../../../web/signs/judge.js';
import { unlessRefused } from '../failures.js';
import { getAddress } from '../get-address.js';
import { SignOutAhead } from '../no-harm/unsafe-addresses.js';
import { type Judged, type Reading, viewOf } from '../reading.js';
import { asStranger, type Visit } from '../visit.js';

interface SecondLook {
  shown?: 'member' | 'wall';
  reading?: Reading;
}

/** The page on which the login ended, unless this machine has had to learn the way to sign out from another. */
function membersPageOf({ reader }: Visit, session: Session): URL {
  const landing = new URL(session.landingUrl ?? session.loginUrl);
  const learnt = URL.parse(reader.notes.get(session.site).membersPage ?? '');
  return learnt?.origin === landing.origin ? learnt : landing;
}

/** Opens that page, unless it is the one that was asked for. With storage that takes the browser, where the application renews its token. */
export async function visitMembersPage(visit: Visit, session: Session): Promise<SecondLook> {
  const { tiers, reader, leases, known, signal } = visit;
  const url = membersPageOf(visit, session);
  if (url.href === visit.url.href) return {};
  const render = session.storage.length > 0 && visit.render !== 'never' ? 'always' : 'never';
  const reading = await getAddress({ tiers, reader, url, mode: 'page', render, leases, known, signal }).catch(
    (error) => (error instanceof SignOutAhead ? error : unlessRefused(error)),
  );
  if (reading instanceof SignOutAhead) return { shown: 'wall' };
  if (!reading?.text?.signs) return {};
  const shown = suspectWall(url, viewOf(reading), known, true) ? 'stranger' : whoIsShown(viewOf(reading), known);
  return { shown: shown === 'stranger' ? 'wall' : shown, reading };
}

/** Before an earlier token is tried, which may be a spent one: a member's page, if the present one still gets it. */
export async function proofOfLife(visit: Visit): Promise<View | undefined> {
  const session = visit.leases[0]?.session;
  if (!session || !visit.leases.some((lease) => lease.canFallBack)) return undefined;
  const { shown, reading } = await visitMembersPage(visit, session);
  return shown === 'member' && reading ? viewOf(reading) : undefined;
}

/** A site whose login page signs out sends strangers there, and may send members too. A member's page tells which we are. */
export async function judgeSignOutAhead(visit: Visit, stop: SignOutAhead, isCheck: boolean): Promise<Judged> {
  const session = visit.leases[0]?.session;
  if (!session || stop.url.href === visit.url.href || isSignOutUrl(stop.url)) throw stop;
  const isMembersPage = membersPageOf(visit, session).href === visit.url.href;
  const { shown, reading }: SecondLook = isMembersPage ? { shown: 'wall' } : await visitMembersPage(visit, session);
  if (shown === 'member' && reading && isCheck) return { reading, verdict: { status: 'ok' } };
  if (shown !== 'wall') throw stop;
  const loginPage = await getAddress(asStranger(visit, 'http', stop.url));
  return { reading: loginPage, verdict: { status: 'login_required', reason: 'login_wall' } };
}
