// Reads an address in the HTTP tier, and follows a page that leads on by itself.

import { leaseAt } from '../../../store/session/linked.js';
import type { Outgoing } from '../../../web/net/http-client.js';
import { isSamePage } from '../../../web/signs/addresses.js';
import { type Onward, refreshTarget } from '../../../web/signs/self-redirect.js';
import { networkFailure } from '../failures.js';
import { admitHop, stopsForm } from '../no-harm/admit.js';
import { type StoppedForm, withStoppedForm } from '../no-harm/sign-on-forms.js';
import type { Reading } from '../reading.js';
import type { Fetched } from '../result.js';
import { toReading } from '../to-reading.js';
import type { Visit } from '../visit.js';
import { readBody } from './body.js';
import { Navigation, redirectTarget } from './navigation.js';

interface NextRequest {
  url: URL;
  request: Partial<Outgoing>;
}

/** A browser sends no token when it asks for a page, so a stale one must not cost a page that cookies would get. */
export async function pageOverHttp(visit: Visit): Promise<Reading> {
  const first = await overHttp(visit);
  const { status, tokenHeaders = {}, url } = first.fetched;
  const hasCookies = leaseAt(visit.leases, url)?.session?.cookies.length;
  if (status !== 401 || Object.keys(tokenHeaders).length === 0 || !hasCookies) return first;
  const second = await overHttp(visit, true);
  return second.text?.signs && second.fetched.status < 400 ? second : first;
}

export async function overHttp(visit: Visit, cookiesOnly = false): Promise<Reading> {
  const { leases, signal, custom } = visit;
  const { method = 'GET', body: sentBody, headers = visit.headers, bodyOf = readBody } = custom ?? {};
  const navigation = new Navigation(
    visit.tiers.client,
    { leases, admit: (...hop) => admitHop(visit, ...hop), cookiesOnly, writesOnce: custom !== undefined },
    visit.reader,
  );
  let next: NextRequest = {
    url: visit.url,
    request: { method, body: sentBody },
  };
  for (;;) {
    const outgoing = { method: 'GET', signal, ...next.request, headers: { ...headers, ...next.request.headers } };
    const { url, response, ...sent } = await navigation.follow(next.url, outgoing);
    const body = await bodyOf(response, url).catch((error) => Promise.reject(networkFailure(error, url)));
    const head = { status: response.statusCode ?? 0, headers: response.headers as Fetched['headers'] };
    const reading = await toReading(visit, { tier: 'http', url, visited: navigation.visited, ...head, body, ...sent });
    const onward = !custom || custom.followsPages ? onwardFrom(visit, reading) : undefined;
    if (!onward) return reading;
    if ('stopped' in onward) return withStoppedForm(reading, onward.stopped, visit.url);
    next = onward;
  }
}

/** The request that the page would make at once in a browser, if it is one that a read may make. */
function onwardFrom(visit: Visit, { fetched, text }: Reading): NextRequest | { stopped: StoppedForm } | undefined {
  const refresh = refreshTarget(fetched.headers.refresh);
  const onward: Onward | undefined = refresh ? { href: refresh } : text?.signs?.onward;
  if (!onward || !/^https?:/.test(URL.parse(onward.href, fetched.url.href)?.protocol ?? '')) return undefined;
  const url = redirectTarget(onward.href, fetched.url);
  if (!onward.form) {
    const isReload = url.href.split('#')[0] === fetched.url.href.split('#')[0];
    return isReload || (fetched.status >= 400 && isSamePage(url, fetched.url)) ? undefined : { url, request: {} };
  }
  const form = { from: fetched.url, to: url, fields: new URLSearchParams(onward.form) };
  const stopped = stopsForm(visit, form, fetched.visited ?? []);
  if (stopped) return { stopped };
  const headers = {
    'content-type': 'application/x-www-form-urlencoded',
    origin: fetched.url.origin,
    referer: `${fetched.url.origin}/`,
  };
  return { url, request: { method: 'POST', headers, body: Buffer.from(String(form.fields)) } };
}
