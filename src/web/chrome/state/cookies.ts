import type { Protocol } from 'devtools-protocol';
import { END_OF_TIME, SECOND } from '../../../base/time.js';
import { type Cookie, cookieId } from '../../../store/session/items/cookie.js';
import type { Commander } from '../cdp.js';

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

/** No `url` is given, since it would decide `secure`. */
function toCdp({ expiresAt, ...cookie }: Cookie): Protocol.Network.CookieParam {
  return { ...cookie, expires: expiresAt === undefined ? undefined : expiresAt / SECOND };
}

/** Sets cookies, and reads them back: Chrome fails a whole batch for one bad cookie, and drops others without a word. */
export async function writeCookies(
  cdp: Commander,
  cookies: Cookie[],
  browserContextId?: string,
): Promise<{ held: Cookie[]; refused: Cookie[] }> {
  const set = (some: Cookie[]) =>
    cdp.send('Storage.setCookies', { cookies: some.map(toCdp), browserContextId }).then(
      () => true,
      () => false,
    );
  if (cookies.length > 0 && !(await set(cookies))) await Promise.all(cookies.map((cookie) => set([cookie])));
  const held = await readCookies(cdp, browserContextId);
  const values = new Map(held.map((cookie) => [cookieId(cookie), cookie.value]));
  return { held, refused: cookies.filter((cookie) => values.get(cookieId(cookie)) !== cookie.value) };
}
