import type { BrowserName } from '../../../base/os/browser-profiles.js';
import { count } from '../../../base/text.js';
import { findProfile, listProfiles } from '../../../signin/profile/browsers.js';
import { FOLLOW_WARNING, Follower, unfollow } from '../../../signin/profile/follow.js';
import { parseSite } from '../../../store/session/reach/site.js';
import { deliver } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerConsent } from './consent.js';

interface Options {
  browser?: BrowserName;
  profile?: string;
}

export async function follow(terminal: Terminal, options: Options, names: string[]): Promise<void> {
  const sites = names.map(parseSite);
  await offerConsent(terminal);
  const profile = findProfile(terminal.home.env, options.browser, options.profile);
  const follower = new Follower(terminal.home);
  const following = [];
  for (const site of sites) following.push({ site, cookieCount: await follower.follow(site, profile) });
  terminal.warn(FOLLOW_WARNING);
  for (const gap of terminal.home.policy.gaps(sites)) terminal.warn(gap);
  const lines = following.map(
    ({ site, cookieCount }) =>
      `Following ${site} in ${profile.browser} (${profile.name}): ${cookieCount > 0 ? count(cookieCount, 'cookie') : 'no cookies yet; a browser writes them about 30 seconds late'}.`,
  );
  terminal.result({ status: 'ok', ...profile, following, sinks: await deliver(terminal) }, lines.join('\n'));
}

export function stop(terminal: Terminal, _: object, name: string): void {
  const site = parseSite(name);
  unfollow(terminal.home, site);
  terminal.result(
    { status: 'ok', site },
    `${site} is no longer followed. To delete its session too: ${terminal.home.command('logout', site)}`,
  );
}

export function profiles(terminal: Terminal, { browser }: Options): void {
  const found = listProfiles(terminal.home.env, browser);
  const rows = found.map((one) => [one.browser, one.profile, one.name]);
  terminal.result(
    found,
    rows.length > 0
      ? terminal.table([['BROWSER', 'PROFILE', 'NAME'], ...rows])
      : 'No profile was found in the usual places. Give its path: cookieferry chrome follow SITE --profile PATH',
  );
}
