import { join } from 'node:path';
import { runChild } from '../../base/child.js';
import { messageOf, usageError } from '../../base/errors.js';
import { readIfPresent, writePrivateFile } from '../../base/files.js';
import { makeScratch } from '../../base/scratch.js';
import { withoutSecrets } from '../../store/config/settings.js';
import type { Lease } from '../../store/session/access.js';
import { type Cookie, cookieId, onHostsOnly } from '../../store/session/items/cookie.js';
import { withCookies } from '../../store/session/items/jar.js';
import { loginCarriers } from '../../store/session/items/login-carriers.js';
import type { Policy } from '../../store/session/reach/policy.js';
import { bareHost, hostOfSite, rootOfSite, siteOf } from '../../store/session/reach/site.js';
import { changesBetween, type Rotation, type Session, type SiteState } from '../../store/session/state.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import { useSession } from '../../use/read/with-session.js';
import { NO_KNOWLEDGE } from '../../web/signs/judge.js';
import { handOut, WRITERS } from './export.js';
import { looksLikeNetscape, readNetscape, standInOf } from './formats/netscape.js';
import { readCookieFile, textOf } from './recognise.js';

const LOANS = [
  { placeholder: '{cookies}', format: 'netscape', name: 'cookies.txt' },
  { placeholder: '{storage-state}', format: 'playwright', name: 'storage-state.json' },
] as const;

/** Runs a command with the session in a private file, stores what it changed there, and returns its exit code. */
export async function lendSession(
  home: SessionHome,
  site: string,
  command: string[],
  { warn, starting, url }: { url?: URL; warn(message: string): void; starting(): void },
): Promise<number> {
  const loans = LOANS.filter(({ placeholder }) => command.some((word) => word.includes(placeholder)));
  if (loans.length === 0)
    throw usageError(
      'The command has no {cookies} or {storage-state} in it. For example: cookieferry exec SITE -- curl -b {cookies} -c {cookies} URL',
    );
  const lease = handOut(home, 'exec', site, ({ landingUrl = '' }) => {
    const landing = url ?? URL.parse(landingUrl);
    return home.lease(landing && siteOf(landing) === site ? landing : new URL(rootOfSite(site))) as Lease;
  });
  const scratch = makeScratch('lent');
  try {
    const run = async () => {
      const session = lease.session ?? home.requireSession(site);
      const files = loans.map((loan) => ({
        ...loan,
        path: join(scratch.path, loan.name),
        text: WRITERS[loan.format](withinBounds(session, lease, home.policy, command)).text,
      }));
      for (const { path, text } of files) writePrivateFile(path, text);
      const words = command.map((word) =>
        files.reduce((filled, { placeholder, path }) => filled.split(placeholder).join(path), word),
      );
      starting();
      const code = await runChild(words, { env: withoutSecrets(home.env), stdio: 'inherit' }).exited;
      for (const { path, text, placeholder } of files) {
        try {
          lease.store(takeBack(session, text, readIfPresent(path)));
        } catch (error) {
          warn(`What the command wrote to ${placeholder} was not taken back. ${messageOf(error)}`);
        }
      }
      for (const warning of lease.warnings) warn(warning);
      // An exit code shows nothing of the session: curl gives 0 for a login wall.
      return { code, view: undefined };
    };
    return (await useSession([lease], { known: NO_KNOWLEDGE }, () => lease.inTurn(run))).code;
  } finally {
    scratch.remove();
  }
}

/**
 * The session as other tools can keep it within its bounds. A cookie that must stay off plain http is Secure. One of a
 * whole domain that has a blocked host is lent only to the allowed hosts that were signed in to or that the command names.
 */
function withinBounds(session: Session, lease: Lease, policy: Policy, command: string[]): Session {
  const port = session.site.slice(hostOfSite(session.site).length);
  const named = [...session.hosts.map((host) => `http://${host}`), ...command].flatMap(
    (word) => URL.parse(word)?.hostname ?? [],
  );
  const allowed = [...new Set(named)].filter((host) => policy.allows(session.site, host));
  const cookies = session.cookies.flatMap((held) => {
    const staysOffHttp = lease.bars(new URL(`http://${bareHost(held.domain)}${port}/`)) === 'plain_http';
    const cookie = staysOffHttp ? { ...held, secure: true } : held;
    const isTooWide = cookie.domain.startsWith('.') && policy.refusesPartOf(bareHost(cookie.domain));
    return isTooWide ? onHostsOnly(cookie, allowed) : cookie;
  });
  return { ...session, cookies };
}

/** The difference between the file as it was lent and as it came back, so that what the format drops is not taken for a change. */
function takeBack(session: Session, lent: string, returned: Buffer | undefined): Rotation {
  const text = returned ? textOf(returned) : '';
  if (text.trim() === '' || text === lent) return {};
  const files = [lent, text].map((one) =>
    looksLikeNetscape(one) ? readNetscape(one, standInOf(lent)) : readCookieFile(Buffer.from(one)),
  );
  const [before, after] = files.map(({ cookies, storage }) => ({ cookies: withCookies([], cookies), storage })) as [
    SiteState,
    SiteState,
  ];
  const lentCookie = (cookie: Cookie) => before.cookies.find((old) => cookieId(old) === cookieId(cookie));
  const { cookies, storage, removedStorage } = changesBetween(before, after);
  // A tool that never read the file, or wrote it badly, says nothing of what is missing from it.
  const unchanged =
    after.cookies.some((cookie) => lentCookie(cookie)?.value === cookie.value) || storage.length < after.storage.length;
  const complete = unchanged && files[1]?.problems.length === 0;
  // Nor does it end a session: some tools leave out, unasked, a cookie that has no expiry.
  const carriers = new Set(loginCarriers(session.site, before.cookies).map(cookieId));
  const keepsLogin = after.cookies.some((cookie) => carriers.has(cookieId(cookie)));
  const mayDelete = (cookie: Cookie) => complete && (keepsLogin || !carriers.has(cookieId(cookie)));
  const changed = cookies.flatMap((cookie) => {
    const old = lentCookie(cookie);
    if (!old) return cookie;
    const sameExpiry =
      old.expiresAt === cookie.expiresAt || Math.abs((old.expiresAt ?? 0) - (cookie.expiresAt ?? 0)) < 1000;
    if (
      (cookie.expiresAt === 0 && !mayDelete(cookie)) ||
      (cookie.expiresAt !== 0 && sameExpiry && old.value === cookie.value)
    )
      return [];
    const held =
      session.cookies.findLast((one) => cookieId(one) === cookieId(old)) ??
      session.cookies.findLast((one) => cookieId({ ...one, partitionKey: undefined }) === cookieId(old));
    return { ...(held ?? cookie), value: cookie.value, expiresAt: cookie.expiresAt };
  });
  // Playwright saves IndexedDB only when asked to.
  return {
    cookies: changed,
    storage,
    removedStorage: complete ? removedStorage.filter(({ area }) => area === 'local') : [],
  };
}
