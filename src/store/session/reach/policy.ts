import { sha256 } from '../../../base/crypto/derive.js';
import { hostOf, itemCount, keepHosts, type Login } from '../login.js';
import type { SiteState } from '../state.js';
import { bareHost, hostInSite, hostOfSite, parentsOf, parseSite, registrableDomain } from './site.js';

export interface PolicyRules {
  policy: 'blocklist' | 'allowlist';
  domains: { pattern: string }[];
}

/** SQL LIKE without regard to case: `%` is any run of characters, `_` any one, and `\` makes the next one literal. */
export function matchesLike(pattern: string, text: string): boolean {
  const letters = [...text.toLowerCase()];
  // reached[i]: the pattern so far matches the first i letters. No backtracking, so no pattern is slow.
  let reached = [true, ...letters.map(() => false)];
  for (const token of pattern.toLowerCase().match(/\\.|./gsu) ?? []) {
    const before = reached;
    const first = before.indexOf(true);
    if (first < 0) return false;
    const fits = (letter?: string) => token === '_' || letter === token.replace(/^\\(?=.)/su, '');
    reached = before.map((_, i) => (token === '%' ? i >= first : before[i - 1] === true && fits(letters[i - 1])));
  }
  return reached.at(-1) === true;
}

/** Rules out nearly every pattern at a glance: the plain characters at its end must end the name too. */
function endsAlike(pattern: string, name: string): boolean {
  const core = pattern.endsWith('%') && !pattern.includes('\\') ? pattern.replace(/^%+|%+$/g, '') : undefined;
  if (core !== undefined) return /[%_]/.test(core) || name.includes(core.toLowerCase());
  for (let back = 1; back <= pattern.length; back++) {
    const letter = pattern[pattern.length - back] as string;
    if (letter === '%' || letter === '_' || letter === '\\' || letter > '~') return true;
    if (letter.toLowerCase() !== name[name.length - back]) return false;
  }
  return true;
}

/** The pattern that matches this name and no other. */
export function patternForHost(host: string): string {
  return host.replace(/[%_\\]/g, '\\$&');
}

/** The patterns that cover a site and its subdomains, and no look-alike. */
export function patternsForSite(site: string): string[] {
  const literal = patternForHost(site);
  return site === hostOfSite(site) ? [literal, `%.${literal}`] : [literal];
}

/** As `parseSite`, except that an address or a single label with no port stands for all its ports. */
export function parsePolicySubject(text: string): string {
  const site = parseSite(text);
  return /:\d+|:\/\//.test(text.replace(/\[.*\]/, '')) ? site : hostOfSite(site);
}

/** Stands for a subdomain that no pattern names. */
const ANY_LABEL = 'any-subdomain';
const MAX_VERDICTS = 10_000;

const isRegistrable = (pattern: string) => !pattern.includes('%') && registrableDomain(pattern) === pattern;

/** Decides which hosts' cookies and storage a machine keeps and passes on. */
export class Policy {
  private readonly verdicts = new Map<string, boolean>();
  private digest?: string;

  constructor(private readonly rules: PolicyRules) {}

  /** Differs whenever the rules do. It is stored with each link, so that of long rules is a hash. */
  get signature(): string {
    if (this.digest !== undefined) return this.digest;
    const whole = JSON.stringify([this.rules.policy, this.rules.domains.map(({ pattern }) => pattern)]);
    this.digest = whole.length < 1000 ? whole : sha256(Buffer.from(whole)).toString('hex');
    return this.digest;
  }

  /** A host is tried with and without a leading dot, and for a `host:port` site with that port too. */
  allows(site: string, host: string): boolean {
    const known = this.verdicts.get(`${site} ${host}`);
    if (known !== undefined) return known;
    const names = [bareHost(host), `.${bareHost(host)}`].map((name) => name.toLowerCase());
    if (site !== hostOfSite(site) && hostInSite(host, site)) names.push(site);
    const listed = this.rules.domains.some(({ pattern }) =>
      names.some((name) => endsAlike(pattern, name) && matchesLike(pattern, name)),
    );
    if (this.verdicts.size >= MAX_VERDICTS) this.verdicts.clear();
    const verdict = listed === (this.rules.policy === 'allowlist');
    this.verdicts.set(`${site} ${host}`, verdict);
    return verdict;
  }

  /** Whether it refuses some host that a cookie of this whole domain would reach. */
  refusesPartOf(domain: string): boolean {
    const names = this.rules.domains.map(({ pattern }) =>
      bareHost(pattern.replace(/\\(.)|%/g, (_, literal) => literal ?? ANY_LABEL)),
    );
    const hosts = [`${ANY_LABEL}.${domain}`, ...names.filter((name) => name.endsWith(`.${domain}`))];
    return hosts.some((host) => !this.allows(domain, host));
  }

  /** A warning for each of these domains that is blocked while its subdomains are not, which is seldom what was meant. */
  gaps(domains: string[] = this.rules.domains.map(({ pattern }) => bareHost(pattern)).filter(isRegistrable)): string[] {
    if (this.rules.policy !== 'blocklist') return [];
    return [...new Set(domains)]
      .filter((domain) => !this.allows(domain, domain) && this.allows(domain, `${ANY_LABEL}.${domain}`))
      .map(
        (domain) =>
          `blocklist.yaml blocks ${domain} but not its subdomains, such as www.${domain}. To block them too, add this line under domains: - pattern: "${patternsForSite(domain)[1]}"`,
      );
  }

  /** The gaps by which a session got in. */
  gapsAt({ site, cookies, storage }: SiteState & { site: string }): string[] {
    if (this.rules.domains.length === 0) return [];
    const hosts = [
      ...cookies.map(({ domain }) => bareHost(domain)),
      ...storage.map(({ origin }) => new URL(origin).hostname),
    ];
    return this.gaps([...new Set(hosts)].flatMap((host) => (hostInSite(host, site) ? parentsOf(host, site) : [])));
  }

  /** What may be kept of these logins. A login that loses all it has of its own site is dropped whole. */
  filter(site: string, logins: Login[]): { kept: Login[]; dropped: number } {
    if (this.rules.policy === 'blocklist' && this.rules.domains.length === 0) return { kept: logins, dropped: 0 };
    const kept = logins.flatMap((login) => {
      const allowed = keepHosts(login, (host) => this.allows(site, host));
      const own = itemCount([keepHosts(allowed, (host) => hostInSite(host, site))]);
      return own > 0 || (itemCount([allowed]) > 0 && this.allows(site, hostOf(login))) ? allowed : [];
    });
    return { kept, dropped: itemCount(logins) - itemCount(kept) };
  }
}
