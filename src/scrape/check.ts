import type { Session } from '../session/state.js';
import type { Reader, Scraper } from './scraper.js';

export interface SessionCheck {
  site: string;
  status: 'ok' | 'login_required' | 'unknown' | 'blocked' | 'error';
  message?: string;
}

/** Reads the page on which the login ended. A page that looks the same to a stranger proves nothing, and that is said. */
export async function checkSession(
  scraper: Scraper,
  reader: Reader,
  { site, landingUrl, loginUrl }: Session,
): Promise<SessionCheck> {
  const url = landingUrl ?? loginUrl;
  const { status, message, signs, content } = await scraper.visit(reader, { url, mode: 'page' });
  if (status !== 'ok') return { site, status, message };
  if (signs?.signedIn) return { site, status };
  const stranger: Reader = Object.create(reader, { lease: { value: () => ({ missing: 'never' }) } });
  const anonymous = await scraper.visit(stranger, { url, mode: 'page' });
  if (
    anonymous.status === 'login_required' ||
    anonymous.reason === 'forbidden' ||
    (anonymous.signs?.signedOut && !signs?.signedOut)
  )
    return { site, status };
  if (signs?.signedOut && content === anonymous.content) {
    return {
      site,
      status: 'login_required',
      message: `The site offers to sign in. Sign in: ${reader.command('login', url)}`,
    };
  }
  return {
    site,
    status: 'unknown',
    message: `${url} does not show who is signed in. Scrape a members' page to be sure.`,
  };
}
