import { statSync } from 'node:fs';
import { codeOf, FerryError } from '../../base/errors.js';
import { writePrivateFile } from '../../base/files.js';
import { describeBarrier } from '../../store/session/reach/bounds.js';
import { parseUrl, siteOf } from '../../store/session/reach/site.js';
import type { Session } from '../../store/session/state.js';
import { requireConsent } from '../../store/vault/consent.js';
import type { SessionHome } from '../../store/vault/home-parts.js';
import type { Written } from './cookie-file.js';
import { writeHeader } from './formats/header.js';
import { writeJsonCookies } from './formats/json-cookies.js';
import { writeNetscape } from './formats/netscape.js';
import { writeStorageState } from './formats/playwright.js';

export const WRITERS = { netscape: writeNetscape, playwright: writeStorageState, json: writeJsonCookies };

export interface ExportOptions {
  format: keyof typeof WRITERS | 'header';
  url?: string;
  output?: string;
}

/** The one door by which a session's values are handed out: it needs consent, obeys the policy, and is audited. */
export function handOut<T>(home: SessionHome, event: string, site: string, use: (session: Session) => T, url?: URL): T {
  try {
    requireConsent(home);
    const session = home.requireSession(site, url);
    const result = use(session);
    home.audit({ event, outcome: 'ok', site, count: session.cookies.length });
    return result;
  } catch (error) {
    home.audit({ event, outcome: codeOf(error) ?? 'error', site });
    throw error;
  }
}

export function describeLoss(format: string, { lost }: Pick<Written, 'lost'>): string[] {
  return lost.length > 0 ? [`The ${format} format cannot hold: ${lost.join('; ')}.`] : [];
}

/** A header is made for one address, so it obeys the bounds that a request to that address would. */
function headerFor(home: SessionHome, session: Session, url: URL): Written {
  const lease = siteOf(url) === session.site ? home.lease(url) : undefined;
  if (!lease || 'missing' in lease) return writeHeader(session, url, home.clock());
  const barrier = lease.bars(url);
  if (barrier) throw new FerryError(barrier, describeBarrier(barrier, url));
  return writeHeader(lease.session ?? session, url, home.clock());
}

export function exportSession(home: SessionHome, site: string, { format, url, output }: ExportOptions): Written {
  return handOut(
    home,
    'export',
    site,
    (session) => {
      const written =
        format === 'header'
          ? headerFor(home, session, parseUrl(url ?? session.landingUrl ?? site))
          : WRITERS[format](session);
      if (session.httpAuth) written.lost.push('the password for HTTP authentication');
      if (session.authorization) written.lost.push('the Authorization header');
      if (output === undefined) return written;
      if (statSync(output, { throwIfNoEntry: false })?.isFile() === false)
        throw new FerryError(
          'file_error',
          `${output} is not a regular file. Name a file, or leave --output out for stdout.`,
        );
      writePrivateFile(output, written.text);
      return written;
    },
    url === undefined ? undefined : parseUrl(url),
  );
}
