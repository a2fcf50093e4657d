// `http_request` and `request`: one request of the caller's own making, sent with the session by the HTTP tier alone.
import { Denied, FerryError, usageError } from '../../base/errors.js';
import { parseJson, printable } from '../../base/text.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import type { Redactor } from '../../store/redact/redactor.js';
import { isCsrfHeader } from '../../store/redact/sent-headers.js';
import { leaseAt } from '../../store/session/linked.js';
import { isRead } from '../../web/net/http-client.js';
import { OriginRules } from '../../web/net/origins.js';
import { decodeBody } from '../documents/charset.js';
import { isText } from '../documents/media-type.js';
import { withoutBodyMeasures } from '../read/body-measures.js';
import { MAX_PAGE_BYTES } from '../read/limits.js';
import { overriddenMethod, overridesMethod } from '../read/no-harm/method-override.js';
import { askSite, type SiteAnswer } from '../read/read-page.js';
import { type Reader, reaching } from '../read/reader.js';
import type { ApiResult } from '../read/result.js';
import type { Scraper } from '../read/scraper.js';
import { SiteCall, subjectOf, type Target } from '../read/site-call.js';
import { wentWithoutToken } from '../read/verdict/missing-token.js';
import type { CustomRequest } from '../read/visit.js';

export interface ApiRequest {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** Above 0, the answer to the same request is used again if it is still held. A write is never sent for it. */
  offset?: number;
  signal?: AbortSignal;
}

export const bodyTooLarge = () =>
  usageError(`The body is larger than ${MAX_PAGE_BYTES / 2 ** 20} MiB, so nothing was sent. Send less at a time.`);

/** The headers that a caller may not set, with the reason. */
const FORBIDDEN_HEADERS: [RegExp, string][] = [
  [/^(cookie2?|(proxy-)?authorization)$/, 'the URL alone picks the session'],
  [/^(host|forwarded|x-(forwarded-.*|host|original-.*|rewrite-url))$/, 'the URL alone says where a request goes'],
  [/method-override$|^x-(http-)?method$/, 'the method must be the one that is named'],
  [/^(if-)?range$|^request-range$/, 'a part of an answer could show a part of a token'],
  [
    /^(content-length|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect|accept-encoding|proxy-.*)$/,
    'it belongs to the connection',
  ],
];
/** The first two would echo the session, and the last opens a tunnel. */
const FORBIDDEN_METHODS = ['TRACE', 'TRACK', 'CONNECT'];
/** The headers of an answer that tell how to go on. */
const TOLD_HEADERS =
  /^(link|location|etag|last-modified|allow|x-(total|next|per|page|pagination|(wp-)?total).*|(x-)?ratelimit.*)$/;
/** These failures come before a byte of the request has left. */
const NEVER_SENT = /^(unknown_host|bad_certificate|client_certificate|proxy_.*)$/;

function checkedHeaders(given: Record<string, string>): Record<string, string> {
  const entries = Object.entries(given).map(([written, value]) => {
    const name = written.trim().toLowerCase();
    const shown = printable(written).slice(0, 64);
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /(?!\t)\p{Cc}/u.test(value))
      throw usageError(`The header "${shown}" has a character that no header may have. Correct it.`);
    // Some servers read an underscore in a header's name as a hyphen.
    const why = FORBIDDEN_HEADERS.find(([pattern]) => pattern.test(name.replace(/[_.]/g, '-')))?.[1];
    if (why) throw new Denied('forbidden_header', `The header ${shown} cannot be set, because ${why}. Leave it out.`);
    refusePlaceholder(value, 'header', `The header ${shown}`);
    return [name, value.trim()];
  });
  return Object.fromEntries(entries);
}

function customRequestOf({ method = 'GET', headers = {}, body }: ApiRequest, url: URL): CustomRequest {
  if (!/^[A-Z][A-Z-]{0,31}$/.test(method))
    throw usageError('That is not an HTTP method. Give one such as GET or POST.');
  if (FORBIDDEN_METHODS.includes(method))
    throw new Denied('forbidden_method', `${method} is never sent with a session. Use another method.`);
  if (overriddenMethod(url))
    throw new Denied(
      'method_override',
      'The URL has a parameter that overrides the method. Leave it out, and name the method itself.',
    );
  const bytes = body === undefined || body.length === 0 ? undefined : Buffer.from(body);
  if (bytes && isRead(method))
    throw usageError(`A ${method} has no body. Name a method such as POST, or leave the body out.`);
  if (bytes && bytes.length > MAX_PAGE_BYTES) throw bodyTooLarge();
  refusePlaceholder(bytes, 'text', 'The body');
  if (bytes && overridesMethod(bytes))
    throw new Denied(
      'method_override',
      'The body has a field that overrides the method. Leave it out, and name the method itself.',
    );
  const isJson = bytes && typeof parseJson(bytes.toString()) === 'object';
  const defaults = {
    accept: 'application/json, text/plain, */*',
    ...(!isRead(method) && { origin: url.origin, referer: `${url.origin}/` }),
    ...(bytes && { 'content-type': isJson ? 'application/json' : 'application/x-www-form-urlencoded' }),
  };
  const length = bytes && { 'content-length': String(bytes.length) };
  return { method, body: bytes, headers: { ...defaults, ...checkedHeaders(headers), ...length } };
}

/** A write needs tier 2, and each of its hops an allowed origin. As in browser actions, such an origin may be private. */
function asWrite(scraper: Scraper, target: Target, custom: CustomRequest, admitted: URL[]): [Target, CustomRequest] {
  const { reader, url } = target;
  if (reader.settings.tier < 2)
    throw new Denied(
      'tier',
      `Tier 1 may send only GET and HEAD, so the ${custom.method} was not sent. Only the operator can grant tier 2, with --tier 2 or in the token.`,
    );
  const rules = new OriginRules(reader.settings);
  rules.admit(url);
  const client = scraper.clientFor(reaching(reader, ...rules.allowed.map((origin) => new URL(origin))));
  const admit = (hop: URL) => {
    admitted.push(hop);
    rules.admit(hop);
  };
  return [
    { ...target, tiers: { ...target.tiers, client } },
    { ...custom, admit },
  ];
}

function resultOf(
  { leases }: Target,
  { method, headers: given }: CustomRequest,
  { result, reading }: SiteAnswer,
): ApiResult {
  const { fetched, contentType } = reading;
  const { url, status: httpStatus, body } = fetched;
  if (result.status === 'login_required' || result.status === 'blocked') return result;
  const warnings = [...(result.warnings ?? [])];
  if (!isRead(method) && fetched.method !== method)
    warnings.push(
      `The site answered the ${method} with a redirect, and this is its answer to a GET of that address. It does not show that the ${method} was accepted.`,
    );
  const hasText = body.length > 0 && isText(contentType);
  const content = hasText ? decodeBody(body, fetched.headers['content-type'] ?? '', false) : '';
  const told = Object.entries(fetched.headers).filter(
    ([name]) => TOLD_HEADERS.test(name) || (method === 'HEAD' && name === 'content-length'),
  );
  const headers = told.length > 0 ? Object.fromEntries(told.map(([name, value]) => [name, String(value)])) : undefined;
  const answer = {
    ...result,
    content,
    contentType: body.length > 0 ? contentType : (fetched.headers['content-type'] ?? ''),
    httpStatus,
    headers,
    authenticated: fetched.authenticated,
  };
  if (httpStatus === 301 && fetched.method === method && headers?.location)
    return {
      ...answer,
      reason: 'moved',
      message: `The address has moved to ${headers.location}, so the ${method} was most likely not carried out. Send it there.`,
    };
  const hadCsrfToken = Object.keys({ ...given, ...fetched.tokenHeaders }).some(isCsrfHeader);
  const isForgeryCheck =
    httpStatus === 419 || (httpStatus >= 400 && httpStatus < 500 && /[cx]srf|forgery/i.test(content.slice(0, 4000)));
  if (isForgeryCheck && !hadCsrfToken && !isRead(method) && !reading.text?.signs?.facts.forms.length) {
    const message = `${url.host} wants a CSRF token with a ${method}, and no stored value is known to be it. Do this once with browser actions on a page that has the session. If the application keeps its token in a cookie or in storage, that teaches where it goes.`;
    return { ...answer, reason: 'token_unknown', message };
  }
  if (result.status === 'error' && httpStatus !== 304)
    return result.reason === 'http_error' && content
      ? { ...answer, message: `${url.host} answered ${httpStatus}. Its own words are in the content.` }
      : answer;
  if (body.length > 0 && !hasText) {
    const message = `The answer is ${printable(contentType)}, which is not text.`;
    if (isRead(method))
      return {
        ...answer,
        status: 'error',
        reason: 'unsupported_type',
        message: `${message} Scrape the address if it is a document, or download it.`,
      };
    warnings.push(message);
  }
  if (wentWithoutToken(leaseAt(leases, url)?.session, fetched) && !reading.text?.signs)
    warnings.push(
      'The login lives in web storage, and none of its tokens is known to go to this origin, so this may be what a stranger gets. Scrape a page of the application with render "always", which teaches that, and ask again.',
    );
  const whole = {
    status: 'ok',
    url: url.href,
    extractionQuality: 'complete',
    reason: undefined,
    message: undefined,
  } as const;
  return { ...answer, ...whole, warnings: warnings.length > 0 ? warnings : undefined };
}

/** A write that failed after it left may still have been carried out, and "try again" could do it twice. */
function withWordOnWrite(result: ApiResult, method: string, hops: number): ApiResult {
  const { status, reason = '', message = '', httpStatus = 0 } = result;
  const isUnanswered =
    httpStatus === 0 && status === 'error' && !NEVER_SENT.test(reason) && !message.includes('ECONNREFUSED');
  const isInDoubt = hops > 1 ? status !== 'login_required' : hops === 1 && (isUnanswered || httpStatus >= 500);
  if (status === 'ok' || !isInDoubt) return result;
  const cause = message.replace(/ (Try|Ask) again[^.]*\./, '');
  const word =
    hops > 1
      ? 'was answered with a redirect, so it may well have been carried out'
      : 'may have been carried out all the same';
  return { ...result, message: `${cause} The ${method} ${word}. Check that before you send it again.` };
}

/** Never throws for an expected failure. The result is whole and unfiltered. */
export async function sendRequest(
  scraper: Scraper,
  reader: Reader & { redactor: Redactor },
  request: ApiRequest,
): Promise<ApiResult> {
  const method = request.method?.trim().toUpperCase() || 'GET';
  const hops: URL[] = [];
  const { url, signal, offset } = request;
  const call = new SiteCall(scraper, reader, {
    url,
    signal,
    event: 'http_request',
    field: printable(method).slice(0, 32),
  });
  let result: ApiResult;
  try {
    const asked = call.open();
    const plain = customRequestOf({ ...request, method }, asked.url);
    const [target, custom] = isRead(method) ? [asked, plain] : asWrite(scraper, asked, plain, hops);
    const subject = subjectOf(target, method, plain.headers, plain.body && Buffer.from(plain.body).toString('base64'));
    const slot = scraper.held.slotFor<ApiResult>(subject, offset, reader.seen);
    if (!slot.result && offset && !isRead(method))
      throw new FerryError(
        'not_held',
        `The answer to that ${method} is no longer held, and a write is never sent again to read on. Ask for the data with a GET.`,
      );
    if (slot.result) result = slot.result;
    else {
      const answer = await call.inTime(askSite(target, { mode: 'raw', custom }));
      result = slot.hold(withoutBodyMeasures(resultOf(target, custom, answer), method, reader.redactor));
    }
  } catch (error) {
    result = call.refusal(error);
  }
  call.end(result);
  return isRead(method) ? result : withWordOnWrite(result, method, hops.length);
}
