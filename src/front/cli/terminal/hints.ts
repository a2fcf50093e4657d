// What a person may have meant when a site has no session. Only the command line says these, since they speak of other users.
import { FerryError, orUndefined } from '../../../base/errors.js';
import { nearest } from '../../../base/nearest-word.js';
import { printable, shellCommand } from '../../../base/text.js';
import { afterSinkTrouble } from '../../../signin/approval/idle-sink.js';
import { describeNear, type HeldSite, nearSites } from '../../../store/session/reach/near-sites.js';
import type { SessionHome, SyncHome } from '../../../store/vault/home-parts.js';
import { follows } from '../../../store/vault/sessions/follows.js';

const MAX_NAMED = 5;

type Held = (HeldSite & { user: string })[];

/** The live sessions of every user of the tenant. Listing them opens each one, so a hint lists them once. */
function held(home: SessionHome): Held {
  const all = orUndefined(() => home.sessions.list({ tenant: home.scope.tenant })) ?? [];
  return all.map(({ entry: { user, site }, session: { hosts } }) => ({ user, site, hosts }));
}

const ownOf = (home: SessionHome, all: Held) => all.filter(({ user }) => user === home.scope.user);

/** This user's sessions that the site's name may have meant. */
export const nearSessions = (home: SessionHome, site: string) => nearSites(site, ownOf(home, held(home)));

const sitesOf = (user: string, all: Held) => all.flatMap((one) => (one.user === user ? one.site : []));

const asFlags = (users: string[]) =>
  users
    .slice(0, MAX_NAMED)
    .map((user) => shellCommand('--user', user))
    .join(' or ');

/** The other users who are signed in to the site, or with no site to any. */
export function otherUsers(home: SessionHome, site?: string, all = held(home)): string[] {
  return [
    ...new Set(all.flatMap((one) => (one.user !== home.scope.user && one.site === (site ?? one.site) ? one.user : []))),
  ];
}

/** For a user who has no session at all, and whose name is like that of one who has. */
export function hintAtUser(home: SessionHome, all = held(home)): string | undefined {
  const { user } = home.scope;
  const users = all.map((one) => one.user);
  const meant = users.includes(user) ? undefined : nearest(user, users);
  return meant && `The user "${user}" has no session. Did you mean ${asFlags([meant])}?`;
}

/** Undefined when the site has a session, made at the address if one is given, or nothing like one is held. */
export function hintAtSession(home: SessionHome, site: string, url?: URL, all = held(home)): string | undefined {
  const own = ownOf(home, all);
  const near = describeNear(site, own, url);
  if (own.some((one) => one.site === site)) return near;
  const [meant = site] = near || all.some((one) => one.site === site) ? [] : nearSites(site, all);
  const others = otherUsers(home, meant, all);
  const atUser =
    hintAtUser(home, all) ??
    (others.length > 0 && `Another user is signed in to ${meant}. To act as that user, add ${asFlags(others)}.`);
  return [near, atUser].filter(Boolean).join('\n') || undefined;
}

/** For a site that this user does not follow. */
export function hintAtFollow(home: SessionHome, site: string): string | undefined {
  const all = follows(home).all(({ tenant }) => tenant === home.scope.tenant);
  const near = nearSites(
    site,
    all.map((one) => ({ site: one.site, hosts: [] })),
  );
  const lines = [site, ...near].flatMap((name) =>
    all
      .filter((one) => one.site === name)
      .map(({ user, browser, profile }) => {
        const words = [
          'browser',
          'unfollow',
          name,
          ...(user === 'default' && user !== home.scope.user ? ['--user', user] : []),
        ];
        return `The user "${user}" follows ${name} in ${browser} (${printable(profile)}). To stop that: ${home.as({ user }).command(...words)}`;
      }),
  );
  if (home.sessions.get(home.keyOf(site)))
    lines.push(`${site} has a session all the same. To delete it: ${home.command('logout', site)}`);
  return lines.slice(0, MAX_NAMED).join('\n') || undefined;
}

/** Runs work that needs the site's session, and adds the hints to the error that says that there is none. */
export async function withHint<T>(home: SyncHome, site: string, work: () => T): Promise<Awaited<T>> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FerryError && /^(login_required|no_consent)$/.test(error.code))) throw error;
    if (error.code === 'login_required') error.message = afterSinkTrouble(home, error.message);
    const hint = hintAtSession(home, site);
    // A message may end with a command, which must stay at the end of its line.
    if (hint) error.message += `\n${hint}`;
    throw error;
  }
}

export function wordOnOtherUsers(home: SessionHome): string | undefined {
  const all = held(home);
  const lines = otherUsers(home, undefined, all)
    .slice(0, MAX_NAMED)
    .map((user) => {
      const sites = sitesOf(user, all);
      const listed = sites.slice(0, MAX_NAMED).join(', ') + (sites.length > MAX_NAMED ? ' and more' : '');
      return `The user "${user}" is signed in to ${listed}: ${home.as({ user }).command('sessions', ...(user === 'default' ? ['--user', user] : []))}`;
    });
  return [hintAtUser(home, all), ...lines].filter(Boolean).join('\n') || undefined;
}
