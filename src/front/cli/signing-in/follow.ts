import { codeOf, FerryError, usageError } from '../../../base/errors.js';
import { count, printable } from '../../../base/text.js';
import { type FollowedBrowser, findProfile, listProfiles, type Profile } from '../../../signin/profile/browsers.js';
import { containersOf, describeContainers, findContainer } from '../../../signin/profile/firefox/containers.js';
import { FOLLOW_WARNING, Follower, unfollow } from '../../../signin/profile/follow.js';
import { parseSite } from '../../../store/session/reach/site.js';
import { hintAtFollow } from '../terminal/hints.js';
import { deliver } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerConsent } from './consent.js';

interface Options {
  browser?: FollowedBrowser;
  profile?: string;
  container?: string;
}

/** The person may be signed in there, and not where they asked. */
function warnOfContainers(terminal: Terminal, site: string, { path }: Profile, ids: number[]): void {
  const others = [{ id: 0, name: 'no container' }, ...(containersOf(path) ?? [])].filter(({ id }) => ids.includes(id));
  if (others.length > 0)
    terminal.warn(
      `${site} also has cookies in ${describeContainers(others)}, which were not taken. To follow one of those instead, give its number to --container.`,
    );
}

export async function follow(terminal: Terminal, options: Options, names: string[]): Promise<void> {
  const sites = names.map(parseSite);
  const browser = options.browser ?? (options.container === undefined ? undefined : 'firefox');
  if (options.container !== undefined && browser !== 'firefox')
    throw usageError('Only Firefox has containers. Leave out --container, or give --browser firefox.');
  await offerConsent(terminal);
  const profile = findProfile(terminal.home.env, browser, options.profile);
  const container = options.container === undefined ? undefined : findContainer(profile.path, options.container);
  const follower = new Follower(terminal.home);
  const following = [];
  for (const site of sites) {
    const { cookies, otherContainers } = await follower.follow(site, profile, container);
    following.push({ site, cookieCount: cookies.length });
    if (otherContainers) warnOfContainers(terminal, site, profile, otherContainers);
  }
  terminal.warn(FOLLOW_WARNING);
  for (const gap of terminal.home.policy.gaps(sites)) terminal.warn(gap);
  const place = printable(container ? `${profile.name}, container ${container.name}` : profile.name);
  const lines = following.map(
    ({ site, cookieCount }) =>
      `Following ${site} in ${profile.browser} (${place}): ${cookieCount > 0 ? count(cookieCount, 'cookie') : 'no cookies yet; a browser writes them about 30 seconds late'}.`,
  );
  const sinks = await deliver(terminal);
  terminal.result({ status: 'ok', ...profile, container, following, sinks }, lines.join('\n'));
}

export function stop(terminal: Terminal, _: object, name: string): void {
  const site = parseSite(name);
  try {
    unfollow(terminal.home, site);
  } catch (error) {
    const hint = codeOf(error) === 'not_followed' && hintAtFollow(terminal.home, site);
    throw hint ? new FerryError('not_followed', `${site} is not followed, so nothing was changed.\n${hint}`) : error;
  }
  terminal.result(
    { status: 'ok', site },
    `${site} is no longer followed. Its session stays, here and on any sink, until it expires. To delete it: ${terminal.home.command('logout', site)}`,
  );
}

export function profiles(terminal: Terminal, { browser }: Options): void {
  const found = listProfiles(terminal.home.env, browser).map((one) => ({
    ...one,
    containers: one.browser === 'firefox' ? containersOf(one.path) : undefined,
  }));
  const rows = found.map((one) => [
    one.browser,
    one.profile,
    'isDefault' in one && one.isDefault ? `${one.name} (default)` : one.name,
    one.containers ? describeContainers(one.containers) : one.browser === 'firefox' ? 'containers.json is damaged' : '',
  ]);
  const titles = ['BROWSER', 'PROFILE', 'NAME', rows.some((row) => row.at(-1)) ? 'CONTAINERS' : ''];
  terminal.result(
    found,
    rows.length > 0
      ? terminal.table([titles, ...rows])
      : 'No profile was found in the usual places. Give its path: cookieferry browser follow SITE --profile PATH',
  );
}
