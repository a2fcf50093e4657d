// One address that refuses a session does not show that the login has ended. A page that is known to be a member's does.
import { suspectWall, whoIsShown } from '../page/judge.js';
import type { Session } from '../session/state.js';
import type { Call } from './call.js';
import { unlessRefused } from './failures.js';
import { SignOutAhead } from './harm.js';
import { type Reading, viewOf } from './parsed-answer.js';
import { Visit } from './visit.js';

export interface SecondLook {
  shown?: 'member' | 'wall';
  reading?: Reading;
}

/** The page on which the login ended, unless this machine has had to learn the way to sign out from another. */
export function membersPageOf({ reader }: Call, session: Session): URL {
  const landing = new URL(session.landingUrl ?? session.loginUrl);
  const learnt = URL.parse(reader.notes.get(session.site).membersPage ?? '');
  return learnt?.origin === landing.origin ? learnt : landing;
}

/** Opens that page, unless it is the one that was asked for. With storage that takes the browser, where the application renews its token. */
export async function visitMembersPage(call: Call, { options }: Visit, session: Session): Promise<SecondLook> {
  const { tiers, reader, leases, known, signal } = call;
  const page = membersPageOf(call, session);
  if (page.href === call.url.href) return {};
  const render = session.storage.length > 0 && options.render !== 'never' ? 'always' : 'never';
  const reading = await new Visit(tiers, reader, page, { mode: 'page', render, leases, known, signal })
    .read()
    .catch((error) => (error instanceof SignOutAhead ? error : unlessRefused(error)));
  if (reading instanceof SignOutAhead) return { shown: 'wall' };
  if (!reading?.text?.signs) return {};
  const shown = suspectWall(page, viewOf(reading), known, true) ? 'stranger' : whoIsShown(viewOf(reading), known);
  return { shown: shown === 'stranger' ? 'wall' : shown, reading };
}
