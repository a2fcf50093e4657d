// What to say at a login wall: whose wall it is, why it is there, and the command that gets past it.
import { duration } from '../../../base/text.js';
import type { Lease, NoSession } from '../../../store/session/access.js';
import { challengeIn } from '../../../store/session/items/http-auth.js';
import { describeBarrier } from '../../../store/session/reach/bounds.js';
import { siteOf } from '../../../store/session/reach/site.js';
import { asksProvider, withoutOneTimeParts } from '../../../web/signs/addresses.js';
import type { Reader } from '../reader.js';
import type { Reading } from '../reading.js';
import type { ScrapeResult } from '../result.js';

/** Whether a call failed as it does for a name or a port that is not quite that of a stored session. */
export function mayBeMisnamed({ status, reason }: { status?: unknown; reason?: unknown }): boolean {
  return status === 'login_required' || /^(unknown_host|unreachable|private_address)$/.test(String(reason));
}

function whyLoginIsNeeded(url: URL, found: Lease | NoSession, now: number): string {
  const site = siteOf(url);
  if (!('missing' in found)) return `${url.host} does not accept the stored session for ${site}.`;
  const ago = found.endedAt === undefined ? '' : ` ${duration(now - found.endedAt)} ago`;
  if (found.missing === 'expired') return `The session for ${site} expired${ago}.`;
  if (found.missing === 'signed_out') return `The session for ${site} was signed out${ago}.`;
  return `${url.host} asks for a login, and there is no session for ${site}.`;
}

/** The words of a `login` command whose window will show a way to sign in, and keep this address's site. */
function loginWords(asked: URL, { text }: Reading, found: Lease | NoSession): string[] {
  const earlier = URL.parse(('missing' in found ? found.loginUrl : found.session?.loginUrl) ?? '');
  const isOwn = earlier?.origin === asked.origin;
  // A page that is a wall leads to the login. An API's refusal does not.
  const start = text?.signs && !('missing' in found && isOwn) ? asked : isOwn ? earlier : new URL('/', asked);
  return ['login', withoutOneTimeParts(start)];
}

/** Whether the other site was only going to sign the person in and send them back. */
function isProviderOf(asked: URL, hops: URL[]): boolean {
  return hops.some(
    (hop) => asksProvider(hop) || [...hop.searchParams.values()].some((value) => value.includes(asked.host)),
  );
}

export function adviceAtWall(
  reader: Reader,
  asked: URL,
  found: Lease | NoSession,
  reading: Reading,
): Partial<ScrapeResult> {
  const { visited = [], headers, status } = reading.fetched;
  const signOnAt = reading.text?.signs?.facts.signOnAt;
  const wall = signOnAt ? new URL(signOnAt) : reading.fetched.url;
  const site = siteOf(asked);
  const lease = 'missing' in found ? undefined : found;
  const barrier = lease?.bars(wall);
  if (barrier && barrier !== 'other_port')
    return { status: 'blocked', reason: barrier, message: describeBarrier(barrier, wall) };
  if ('missing' in found && found.missing === 'policy') {
    const message = `The page needs a login, and blocklist.yaml does not allow ${site}. The operator can run: cookieferry unblock ${site}`;
    return { status: 'blocked', reason: 'site_policy', message };
  }
  if ('missing' in found && found.missing === 'disabled')
    return {
      message: 'The page needs a login, and the vault is turned off. The operator can unset COOKIE_VAULT_ENABLED.',
    };
  if (status === 401 && challengeIn(headers['www-authenticate'])) {
    const cause =
      lease?.session?.httpAuth?.origin === wall.origin
        ? 'refuses the stored password'
        : 'asks for a user name and password';
    return {
      message: `${wall.host} ${cause}, by HTTP authentication. A person can store them: ${reader.command('login', withoutOneTimeParts(wall), '--http-auth')}`,
    };
  }
  if (status === 401 && lease?.session?.authorization?.origin === wall.origin)
    return {
      message: `${wall.host} no longer accepts the imported Authorization header. A person can use "Copy as cURL" on a new request and paste it into: ${reader.command('import', '-')}`,
    };
  const words = loginWords(asked, reading, found);
  const why = whyLoginIsNeeded(asked, found, reader.clock());
  const other = siteOf(wall);
  if (other === site) return { message: `${why} Sign in: ${reader.command(...words)}` };
  const hops = visited.filter((hop) => siteOf(hop) === other);
  const where = `The login wall is at ${wall.host}, on the site ${other}.`;
  if (lease?.session?.linked?.includes(other))
    return {
      message: `${where} Its session has ended too. Sign in: ${reader.command(...words, ...(lease.session.isReceived ? [] : ['--also', other]))}`,
    };
  if (lease || ('missing' in found && found.missing !== 'never') || signOnAt || isProviderOf(asked, hops))
    return {
      message: `${why} ${where} Adding --also ${other} to a login lets that site renew it. Sign in: ${reader.command(...words)}`,
    };
  const target = withoutOneTimeParts(hops[0] ?? wall);
  const own =
    'missing' in reader.lease(wall) ? '' : ` Its session is not lent to a redirect, so try ${target} itself first.`;
  return { message: `${where}${own} Sign in: ${reader.command('login', target)}` };
}
