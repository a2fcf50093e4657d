// A request that Chrome has paused, and the changes with which it may go on.
import type { Protocol } from 'devtools-protocol';
import type { Successors } from '../../store/redact/successors.js';

type Request = Protocol.Network.Request;

/** Chrome writes these itself, so a script's token is in none of them. */
const BROWSERS_OWN = /^(accept(-.*)?|content-type|cookie|origin|referer|user-agent|sec-.*|upgrade-insecure-requests)$/i;

export interface Corrections {
  url?: string;
  /** In base64. */
  postData?: string;
  headers: Record<string, string>;
}

/** The parts of a request in which a script can send a token. The body has one character for each byte. */
export function partsOf({ url, headers, postDataEntries = [] }: Request) {
  return {
    query: /\?.*/s.exec(url)?.[0] ?? '',
    body: postDataEntries.map(({ bytes = '' }) => Buffer.from(bytes, 'base64').toString('latin1')).join(''),
    headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !BROWSERS_OWN.test(name))),
  };
}

export function textOf(request: Request): string {
  const { query, body, headers } = partsOf(request);
  return [query, body, ...Object.values(headers)].join('\n');
}

/** What puts the present credentials in place of replaced ones, if any are there. `outdated` when that cannot be done safely. */
export function correctionsFor(request: Request, successors: Successors): Corrections | 'outdated' | undefined {
  if (successors.isEmpty) return undefined;
  const { query, body, headers } = partsOf(request);
  const newQuery = successors.upToDate(query);
  // A file in a body is not shown to us, so such a body cannot be written anew.
  const newBody = request.postDataEntries?.every(({ bytes }) => bytes !== undefined) ? successors.upToDate(body) : body;
  const newHeaders = Object.entries(headers).map(([name, value]) => [name, successors.upToDate(value)] as const);
  if ([newQuery, newBody, ...newHeaders.map(([, value]) => value)].some((text) => successors.isOutdated(text)))
    return 'outdated';
  const changed = newHeaders.filter(([name, value]) => value !== headers[name]);
  if (newQuery === query && newBody === body && changed.length === 0) return undefined;
  return {
    url: newQuery === query ? undefined : request.url.slice(0, -query.length) + newQuery,
    postData: newBody === body ? undefined : Buffer.from(newBody, 'latin1').toString('base64'),
    headers: Object.fromEntries(changed),
  };
}

/**
 * The parameters of `Fetch.continueRequest`, with headers `added` where the request lacks them. The Cookie header that
 * DevTools shows lacks partitioned cookies, so the browser makes it anew.
 */
export function continuing(
  { requestId, request }: Protocol.Fetch.RequestPausedEvent,
  added?: Record<string, string>,
  corrections?: Corrections,
): Protocol.Fetch.ContinueRequestRequest {
  if (!added && !corrections) return { requestId };
  const headers = Object.entries({ ...added, ...request.headers, ...corrections?.headers })
    .filter(([name]) => name.toLowerCase() !== 'cookie')
    .map(([name, value]) => ({ name, value }));
  return { ...corrections, requestId, headers };
}
