import type { Protocol } from 'devtools-protocol';
import { END_OF_TIME, SECOND } from '../base/time.js';
import type { Cookie } from '../session/cookie.js';
import type { Commander } from './cdp.js';

function fromCdp(cookie: Protocol.Network.Cookie): Cookie {
  const { name, value, domain, path, secure, httpOnly, sameSite, partitionKey, priority, sourceScheme, sourcePort } =
    cookie;
  const expiresAt = cookie.session ? undefined : Math.min(Math.round(cookie.expires * SECOND), END_OF_TIME);
  return {
    name,
    value,
    domain,
    path,
    expiresAt,
    secure,
    httpOnly,
    sameSite,
    partitionKey,
    priority,
    sourceScheme,
    sourcePort,
  };
}

/** Every cookie of a context, HttpOnly and partitioned ones too. */
export async function readCookies(cdp: Commander, browserContextId?: string): Promise<Cookie[]> {
  const { cookies } = await cdp.send('Storage.getCookies', { browserContextId });
  return cookies.filter((cookie) => !cookie.partitionKeyOpaque).map(fromCdp);
}
