import { type Cookie, cookieId } from '../../store/session/items/cookie.js';
import type { Follow } from '../../store/vault/sessions/follows.js';

/** What a profile holds for one site. */
export interface Reading {
  cookies: Cookie[];
  /** The ids of those that end with this run of the browser, and whether that list is known to lack none. */
  session?: { run: number; ids: string[]; isComplete: boolean };
  /** The containers that have cookies for the site too. */
  otherContainers?: number[];
}

/**
 * The `held` cookies that the browser lost only because it was quit, which is no logout. Once the site has taken away
 * a cookie that carries the login there are none, since it would have taken these too.
 */
export function lostByQuitting({ seen }: Follow, { cookies, session }: Reading, held: Cookie[]): Cookie[] {
  const present = new Set(cookies.map(cookieId));
  const missing = Object.entries(seen).filter(([id]) => !present.has(id));
  const isByQuitting = (run?: number) => run !== undefined && !(session?.isComplete && session.run === run);
  if (missing.some(([, { carries, run }]) => carries && !isByQuitting(run))) return [];
  const lost = new Set(missing.flatMap(([id, { run }]) => (isByQuitting(run) ? id : [])));
  return held.filter((cookie) => lost.has(cookieId(cookie)));
}
