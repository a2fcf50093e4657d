import { nearest } from '../../../base/nearest-word.js';
import { count } from '../../../base/text.js';
import { VERSION } from '../../../base/version.js';
import { parsePolicySubject } from '../../../store/session/reach/policy.js';
import { hostOfSite, registrableDomain } from '../../../store/session/reach/site.js';
import { parseSiteLimit } from '../../../store/session/reach/site-limit.js';
import { allowHost, setSiteAllowed } from '../../../store/vault/sessions/site-policy.js';
import { parsePrivateRule } from '../../../web/net/allow-private.js';
import { warnOfSiblings } from '../signing-in/siblings.js';
import { hintAtSession } from '../terminal/hints.js';
import { deliver } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';

export async function block(terminal: Terminal, { yes }: { yes?: boolean }, name: string): Promise<void> {
  const site = parsePolicySubject(name);
  await warnOfSiblings(terminal, name, {
    yes,
    instead: `To block one host alone, add it as a pattern in ${terminal.home.files.blocklist.path}.`,
  });
  const hint = hintAtSession(terminal.home, site);
  const removed = setSiteAllowed(terminal.home, site, false);
  terminal.result(
    { site, blocked: true, removed, sinks: await deliver(terminal) },
    `Blocked ${site} and its subdomains, and removed ${count(removed, 'session')}.`,
  );
  if (removed === 0 && hint) terminal.say(hint);
}

/** The one host that `unblock` is to allow, where less than a site is named. */
function hostNamed(name: string, site: string, isAllowlist: boolean): string | undefined {
  const { host } = parseSiteLimit(name);
  return registrableDomain(site) && (host !== site || isAllowlist) ? host : undefined;
}

export function unblock(terminal: Terminal, _: object, name: string): void {
  const site = parsePolicySubject(name);
  const { home } = terminal;
  const before = home.files.blocklist.read();
  const named = hostNamed(name, site, before.policy === 'allowlist');
  const wasAllowed = home.policy.allows(site, named ?? hostOfSite(site));
  const host = named && allowHost(home, site, named) ? named : undefined;
  if (!host) setSiteAllowed(home, site, true);
  const changed = !wasAllowed || home.files.blocklist.read().domains.length !== before.domains.length;
  terminal.result(
    { site, host, blocked: false, changed },
    changed ? `${host ?? site} is allowed.` : `${host ?? site} was not blocked, so nothing has changed.`,
  );
  if (named && !host)
    terminal.warn(
      `${site} was blocked as a whole, so its other hosts are now allowed too. To undo that: ${home.command('block', site)}`,
    );
  const meant = nearest(site, before.policy === 'blocklist' ? before.domains.map(({ pattern }) => pattern) : []);
  if (!changed && meant) terminal.say(`Did you mean: ${home.command('unblock', meant)}`);
}

export function allowPrivate(terminal: Terminal, _: object, host: string): void {
  const { home } = terminal;
  const rule = parsePrivateRule(host);
  home.files.allowPrivate(rule);
  home.audit({ event: 'allow_private', outcome: 'ok', site: rule });
  if (home.env.COOKIEFERRY_ALLOW_PRIVATE)
    terminal.warn('COOKIEFERRY_ALLOW_PRIVATE is set, and is used in place of config.yaml. Add it there too.');
  terminal.result({ allowPrivate: home.files.config.read().network.allow_private }, `${rule} may now be read.`);
}

export function version(terminal: Terminal): void {
  terminal.result({ version: VERSION, node: process.versions.node }, VERSION);
}
