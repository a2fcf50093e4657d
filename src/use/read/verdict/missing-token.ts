// An API may refuse a session that is alive, because it wants a token in a header. The application's own page tells which it is.

import { hasLoginToken, isCsrfHeader, tokenHeadersFor } from '../../../store/redact/sent-headers.js';
import { challengeIn } from '../../../store/session/items/http-auth.js';
import { leaseAt } from '../../../store/session/linked.js';
import type { Session } from '../../../store/session/state.js';
import { isRead } from '../../../web/net/http-client.js';
import type { Reading } from '../reading.js';
import type { Fetched } from '../result.js';
import type { Visit } from '../visit.js';
import { visitMembersPage } from './members-page.js';
import type { Verdict } from './verdict.js';

const asksForBearer = ({ headers }: Fetched) =>
  /(^|,)\s*(bearer|token|jwt|oauth)\b/i.test(headers['www-authenticate'] ?? '');

/** Whether the session keeps its login in storage, and none of that went with the request. */
export function wentWithoutToken(session: Session | undefined, fetched: Fetched): boolean {
  return session?.usesStorage === true && !hasLoginToken(fetched.tokenHeaders);
}

/** Whether a refusal may be for want of a token, or of a fresh one, and not because the login has ended. */
export function mayLackToken({ leases, custom }: Visit, { fetched, text }: Reading): boolean {
  const session = leaseAt(leases, fetched.url)?.session;
  if (!session || fetched.tier !== 'http' || session.httpAuth || session.authorization) return false;
  const isApi = custom !== undefined || !text?.signs;
  if (fetched.status === 403) return isApi && wentWithoutToken(session, fetched);
  return (
    fetched.status === 401 && (asksForBearer(fetched) || (isApi && !challengeIn(fetched.headers['www-authenticate'])))
  );
}

/** `ask_again` when there is a new token to send. Undefined when the refusal means what it says. */
export async function explainRefusal(visit: Visit, { fetched }: Reading): Promise<Verdict | 'ask_again' | undefined> {
  const { url, tokenHeaders: sent = {} } = fetched;
  const lease = leaseAt(visit.leases, url);
  const hasNewToken = () =>
    Object.entries(lease?.session ? tokenHeadersFor(lease.session, url.origin) : {}).some(
      ([name, value]) => !isCsrfHeader(name) && sent[name] !== value,
    );
  const session = lease?.session;
  if (!session) return undefined;
  const shown = hasNewToken() ? undefined : (await visitMembersPage(visit, session)).shown;
  if (hasNewToken()) {
    if (isRead(visit.custom?.method ?? 'GET')) return 'ask_again';
    const message = `${url.host} refused the request for want of a valid token, and the application has now supplied one. Send the request again.`;
    return { status: 'error', reason: 'token_renewed', message };
  }
  if (hasLoginToken(fetched.tokenHeaders) && shown === 'member')
    return {
      status: 'error',
      reason: 'forbidden',
      message: `${url.host} refuses the session's token at this address, although the application still shows you signed in. Check that the account may use it.`,
    };
  const isNeeded = shown === 'member' || (!shown && (asksForBearer(fetched) || session.usesStorage));
  if (hasLoginToken(fetched.tokenHeaders) || !isNeeded) return undefined;
  return {
    status: 'error',
    reason: 'token_unknown',
    message: `${url.host} wants a token in a header, such as "Authorization: Bearer", and no stored value is known to go there. That is learnt from the application's own requests, so scrape a page that calls this address, with render "always", and ask again. If that has been done, the page does not store its token: work it with browser actions, or have a person use "Copy as cURL" on such a request and paste it into: ${visit.reader.command('import', '-')}`,
  };
}
