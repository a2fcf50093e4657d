// What a person may have meant when a site has no session. Only the command line says these, since they speak of other users.
import { codeOf, FerryError, orUndefined } from '../../../base/errors.js';
import { nearest } from '../../../base/nearest-word.js';
import { shellCommand } from '../../../base/text.js';
import type { SessionHome } from '../../../store/vault/home-parts.js';

const MAX_NAMED = 5;

type Held = { user: string; site: string }[];

/** The live sessions of every user of the tenant. Listing them opens each one, so a hint lists them once. */
function held(home: SessionHome): Held {
  return (
    orUndefined(() =>
      home.sessions.list({ tenant: home.scope.tenant }).map(({ entry: { user, site } }) => ({ user, site })),
    ) ?? []
  );
}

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

/** Undefined when the site has a session, or nothing like one is held. */
export function hintAtSession(home: SessionHome, site: string): string | undefined {
  const all = held(home);
  const own = sitesOf(home.scope.user, all);
  if (own.includes(site)) return undefined;
  const others = otherUsers(home, site, all);
  if (others.length > 0)
    return (
      hintAtUser(home, all) ?? `Another user is signed in to ${site}. To act as that user, add ${asFlags(others)}.`
    );
  const meant = nearest(site, own);
  return meant ? `Did you mean ${meant}?` : hintAtUser(home, all);
}

/** Runs work that needs the site's session, and adds the hint to the error that says that there is none. */
export async function withHint<T>(home: SessionHome, site: string, work: () => T): Promise<Awaited<T>> {
  try {
    return await work();
  } catch (error) {
    const hint = /^(login_required|no_consent)$/.test(codeOf(error) ?? '') && hintAtSession(home, site);
    // A message may end with a command, which must stay at the end of its line.
    if (hint && error instanceof FerryError) error.message += `\n${hint}`;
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
