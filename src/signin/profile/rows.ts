// The `cookies` table of a Chrome profile. Its columns differ between versions, so none is assumed but the oldest.
import { type Cookie, fromChromeTime, toChromeTime } from '../../store/session/items/cookie.js';
import type { Database } from '../../store/vault/database/sqlite.js';

export type Row = Record<string, string | number | bigint | Buffer | null | undefined>;

const SAME_SITE = ['None', 'Lax', 'Strict'] as const;
const PRIORITY = ['Low', 'Medium', 'High'] as const;
const SCHEME = ['Unset', 'NonSecure', 'Secure'] as const;

export function versionOf(db: Database): number {
  return Number(db.prepare("SELECT value FROM meta WHERE key = 'version'").pluck().get());
}

/** A row's cookie, with the value that is not sealed. */
export function cookieOfRow(row: Row): Cookie {
  const expires = Number(row.expires_utc);
  const topLevelSite = String(row.top_frame_site_key ?? '');
  return {
    name: String(row.name),
    value: String(row.value ?? ''),
    domain: String(row.host_key),
    path: String(row.path),
    expiresAt: expires > 0 && row.has_expires !== 0 ? Math.max(0, Math.round(fromChromeTime(expires))) : undefined,
    secure: Boolean(row.is_secure),
    httpOnly: Boolean(row.is_httponly),
    sameSite: SAME_SITE[Number(row.samesite)],
    partitionKey: topLevelSite
      ? { topLevelSite, hasCrossSiteAncestor: Boolean(row.has_cross_site_ancestor) }
      : undefined,
    priority: PRIORITY[Number(row.priority)],
    sourceScheme: SCHEME[Number(row.source_scheme)],
    sourcePort: row.source_port === undefined ? undefined : Number(row.source_port),
  };
}

export function rowOfCookie(cookie: Cookie, sealed: Buffer, expiresAt: number, now: number): Row {
  const { partitionKey, secure, httpOnly } = cookie;
  return {
    host_key: cookie.domain,
    top_frame_site_key: partitionKey?.topLevelSite ?? '',
    has_cross_site_ancestor: Number(partitionKey?.hasCrossSiteAncestor ?? true),
    name: cookie.name,
    value: '',
    encrypted_value: sealed,
    path: cookie.path,
    creation_utc: toChromeTime(now),
    last_access_utc: toChromeTime(now),
    last_update_utc: toChromeTime(now),
    expires_utc: toChromeTime(expiresAt),
    has_expires: 1,
    is_persistent: 1,
    is_secure: Number(secure),
    is_httponly: Number(httpOnly),
    samesite: cookie.sameSite ? SAME_SITE.indexOf(cookie.sameSite) : -1,
    priority: PRIORITY.indexOf(cookie.priority ?? 'Medium'),
    source_scheme: SCHEME.indexOf(cookie.sourceScheme ?? 'Unset'),
    source_port: cookie.sourcePort ?? -1,
  };
}
