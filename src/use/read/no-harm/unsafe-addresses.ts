// The addresses that a read must not ask for with a session, and how a site's own ones are learnt.
import type { Settings } from '../../../store/config/settings.js';
import { boundedList, MAX_TRACE_TEXT, type Notebook } from '../../../store/session/login-trace.js';
import { siteOf, withoutQuery } from '../../../store/session/reach/site.js';
import { Blocked } from '../../../web/net/guard.js';
import { OriginRules } from '../../../web/net/origins.js';
import { hasMark, namesForgeryToken } from '../../../web/signs/action-links.js';
import { withoutOneTimeParts } from '../../../web/signs/addresses.js';
import { type Knowledge, signOutsOn, signsOut, type View, whoIsShown } from '../../../web/signs/judge.js';

const MAX_MARKS = 300;

/** The way led to an address that signs out. */
export class SignOutAhead extends Blocked {
  constructor(readonly url: URL) {
    super(
      'sign_out_url',
      `${withoutQuery(url)} signs out, which would end the session on every machine, so it was not asked for. Read another page.`,
    );
  }
}

export function refuseSignOut(url: URL, known: Knowledge): void {
  if (signsOut(url, known)) throw new SignOutAhead(url);
}

/** Remembers the sign-out addresses that only their labels show, if this is a member's page, and that page with them. */
export function noteSignOuts(notes: Notebook, view: View, known: Knowledge): void {
  const site = siteOf(view.url);
  const fresh = signOutsOn(view).filter((address) => !known.signOuts.includes(address));
  if (fresh.length === 0 || view.status >= 300 || whoIsShown(view, { ...known, signOuts: [] }) !== 'member') return;
  const signOuts = boundedList([...notes.get(site).signOuts, ...fresh]);
  notes.change(site, { signOuts, membersPage: withoutOneTimeParts(view.url) });
  known.signOuts.push(...fresh);
}

/** A site may put its token into a redirect of its own, so a parameter's name does not count there. */
export function isActionLink(url: URL, { actionLinks = [] }: Knowledge, isRedirect = false): boolean {
  return hasMark(url, actionLinks) || (!isRedirect && namesForgeryToken(url));
}

/** Throws unless the caller may write to this address. */
export function admitActionLink(url: URL, settings: Settings): void {
  if (settings.tier < 2)
    throw new Blocked(
      'action_link',
      `That address of ${url.host} carries an anti-forgery token, so asking for it would change something, and it was not asked for. Like any write, it needs tier 2, which only the operator can grant. If it is only a page, leave the token out.`,
    );
  new OriginRules(settings).admit(url);
}

export function noteActionLinks(notes: Notebook, page: URL, marks: string[], known: Knowledge): void {
  const fresh = marks.filter((mark) => mark.length <= MAX_TRACE_TEXT && !known.actionLinks?.includes(mark));
  if (fresh.length === 0) return;
  const site = siteOf(page);
  const all = [...new Set([...(notes.get(site).actionLinks ?? []), ...fresh])];
  // Some sites make new tokens for every page, and those must not push out the addresses that take them.
  const [places, tokens] = [true, false].map((isPlace) =>
    all.filter((mark) => mark.includes(' ') === isPlace).slice(-MAX_MARKS),
  );
  notes.change(site, { actionLinks: [...(places ?? []), ...(tokens ?? [])] });
  known.actionLinks = [...(known.actionLinks ?? []), ...fresh];
}
