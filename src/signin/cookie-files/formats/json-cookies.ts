// Cookies as JSON objects. Extensions, CDP, Puppeteer and Playwright differ only in a few names, so one reader serves all.
import * as z from 'zod';
import { SECOND } from '../../../base/time.js';
import type { Cookie } from '../../../store/session/items/cookie.js';
import type { Session } from '../../../store/session/state.js';
import {
  addCookie,
  type CookieFile,
  type CookieTarget,
  cookieDomain,
  emptyFile,
  lostStorage,
  readExpiry,
  type Written,
} from '../cookie-file.js';
import { readSameSite } from './same-site.js';

const SAME_SITE = { none: /^(none|no_restriction)$/, unset: /^(|unspecified|unset|default|null)$/ };

const flag = z.union([z.boolean(), z.stringbool(), z.number().transform(Boolean)]).nullish();
const text = z.union([z.string(), z.int().transform(String)]);
const partition = z.object({
  topLevelSite: z.string().nullish(),
  sourceOrigin: z.string().nullish(),
  hasCrossSiteAncestor: flag,
});

const entry = z.object({
  name: text,
  value: text.nullish(),
  domain: z.string().nullish(),
  url: z.string().nullish(),
  path: z.string().nullish(),
  expires: z.unknown().optional(),
  expirationDate: z.unknown().optional(),
  expiry: z.unknown().optional(),
  session: flag,
  hostOnly: flag,
  secure: flag,
  httpOnly: flag,
  partitionKey: z.union([z.string(), partition]).nullish(),
  _crHasCrossSiteAncestor: flag,
  priority: z.enum(['Low', 'Medium', 'High']).optional().catch(undefined),
  sourceScheme: z.enum(['Unset', 'NonSecure', 'Secure']).optional().catch(undefined),
  sourcePort: z.int().min(-1).max(65_535).optional().catch(undefined),
});

function partitionOf(
  { partitionKey: key, _crHasCrossSiteAncestor }: z.output<typeof entry>,
  domain: string,
): Cookie['partitionKey'] {
  const topLevelSite = typeof key === 'string' ? key : (key?.topLevelSite ?? key?.sourceOrigin);
  if (!topLevelSite) return undefined;
  const stated = typeof key === 'string' ? _crHasCrossSiteAncestor : key?.hasCrossSiteAncestor;
  return {
    topLevelSite,
    hasCrossSiteAncestor: stated ?? !`.${domain}`.endsWith(`.${URL.parse(topLevelSite)?.hostname}`),
  };
}

/** The names of Firefox's Cookie Quick Manager, and the one of Firefox's own tools that differs. */
const OTHER_NAMES = new Map([
  ['name raw', 'name'],
  ['content raw', 'value'],
  ['host raw', 'domain'],
  ['path raw', 'path'],
  ['expires raw', 'expirationDate'],
  ['send for raw', 'secure'],
  ['http only raw', 'httpOnly'],
  ['samesite raw', 'sameSite'],
  ['this domain only raw', 'hostOnly'],
  ['store raw', 'storeId'],
  ['samesite', 'sameSite'],
]);

function withUsualNames(written: unknown): Record<string, unknown> | undefined {
  if (typeof written !== 'object' || written === null) return undefined;
  const fields = Object.fromEntries(
    Object.entries(written).map(([name, value]) => [OTHER_NAMES.get(name.toLowerCase()) ?? name, value]),
  );
  // Cookie Quick Manager writes the host as an address, such as `https://.example.com/`.
  if (typeof fields.domain === 'string') fields.domain = fields.domain.replace(/^https?:\/\/([^/]*).*/, '$1');
  return fields;
}

function readEntry(written: unknown, sameSite: Cookie['sameSite'], target: CookieTarget | undefined): Cookie | string {
  const { data, error } = entry.safeParse(written);
  if (!data) return `its ${String(error.issues[0]?.path[0] ?? 'form')} is missing or of the wrong type`;
  const url = URL.parse(data.url ?? '');
  const host = data.domain || url?.hostname || (target && cookieDomain(target.url.hostname, target.subdomains));
  if (!host) return 'it has no domain';
  const expiresAt = data.session ? undefined : readExpiry(data.expirationDate ?? data.expires ?? data.expiry);
  if (Number.isNaN(expiresAt)) return 'its expiry is not a time';
  const { name, priority, sourceScheme, sourcePort } = data;
  const domain = cookieDomain(host, !(data.hostOnly ?? !host.startsWith('.')));
  return {
    name,
    value: data.value ?? '',
    domain,
    path: data.path || '/',
    expiresAt,
    secure: data.secure ?? (url ? url.protocol === 'https:' : !data.domain && target?.secure === true),
    httpOnly: data.httpOnly ?? false,
    sameSite,
    partitionKey: partitionOf(data, domain),
    priority,
    sourceScheme,
    sourcePort,
  };
}

export function readJsonCookies(entries: unknown[], target?: CookieTarget): CookieFile {
  const file = emptyFile();
  for (const [index, written] of entries.entries()) {
    const fields = withUsualNames(written);
    const container = String(fields?.storeId ?? fields?.cookieStoreId ?? '');
    const { sameSite, problem } = readSameSite(typeof fields?.sameSite === 'string' ? fields.sameSite : '', SAME_SITE);
    addCookie(file, `Cookie ${index + 1}`, readEntry(fields, sameSite, target), container);
    if (problem) file.problems.push(`Cookie ${index + 1}: ${problem}.`);
  }
  return file;
}

export function expiresField({ expiresAt }: Cookie): number {
  return expiresAt === undefined ? -1 : expiresAt / SECOND;
}

/** The DevTools Protocol's form, which Puppeteer takes too. It holds every attribute. */
export function writeJsonCookies(session: Session): Written {
  const cookies = session.cookies.map((cookie) => ({ ...cookie, expiresAt: undefined, expires: expiresField(cookie) }));
  return { text: `${JSON.stringify(cookies, null, 2)}\n`, lost: lostStorage(session) };
}
