// Requests that a browser made, as a HAR file or a "Copy as" command tells of them. They are played into one jar, in order.
import { printable } from '../../../base/text.js';
import { isTokenHeaderName, SentHeaders } from '../../../store/redact/sent-headers.js';
import { type Cookie, cookieId, parseCookieHeader, reachesHost } from '../../../store/session/items/cookie.js';
import { readSetCookies } from '../../../store/session/items/jar.js';
import { isHeaderValue } from '../../../store/session/state.js';
import {
  addCookie,
  type CookieFile,
  cookieDomain,
  emptyFile,
  isSafeToName,
  type RecordedRequest,
} from '../cookie-file.js';

export type Header = [name: string, value: string];

export interface CopiedRequest {
  url: URL;
  headers: Header[];
  /** Its cookies with their attributes, where the copy has those. They stand in place of the Cookie header. */
  cookies?: Cookie[];
  /** The Set-Cookie headers of its answer. */
  setCookies?: string[];
  time?: number;
  /** Its cookies go to the subdomains of its host too. */
  subdomains?: boolean;
  /** Whether its cookies are Secure. By default they are if it went over https. */
  secure?: boolean;
}

/** These schemes sign each request, or each connection, so a copy of the header is of no use. */
const SIGNED_SCHEMES = /^(digest|negotiate|ntlm|dpop|hawk|signature|aws4-[\w-]+)(?= )/i;

/** The values of the headers of one name, which is given in lower case. */
export const valuesOf = ({ headers }: { headers: Header[] }, wanted: string): string[] =>
  headers.flatMap(([name, value]) => (name.trim().toLowerCase() === wanted ? value.trim() : []));

export function headerIn(line: string): Header {
  const [name = '', value = ''] = line.trim().split(/(?<=.):(.*)/s);
  return [name, value];
}

class Replay {
  readonly file = emptyFile();
  private readonly jar = new Map<string, Cookie>();
  /** A Cookie header tells only names and values, so these cookies' other attributes are guesses. */
  private readonly guessed = new Set<string>();
  /** A request that was under way when a cookie changed still shows the old value, which must not come back. */
  private readonly replaced = new Set<string>();

  play(request: CopiedRequest): void {
    const { url, setCookies = [], time = Date.now() } = request;
    const pairs = request.cookies?.length ? [] : valuesOf(request, 'cookie').flatMap(parseCookieHeader);
    for (const cookie of request.cookies ?? []) if (!this.isOld(cookie)) this.keep(cookie, url);
    const firsts = new Map(pairs.toReversed().map((pair) => [pair.name, pair]));
    for (const [index, pair] of pairs.entries()) {
      const first = firsts.get(pair.name);
      if (pair.name === '') addCookie(this.file, `Cookie ${index + 1}`, 'it has no name');
      else if (first !== pair) this.noteRepeated(pair, first);
      else if (!this.isOld(pair)) this.guess(pair, request);
    }
    const visit = this.recordOf(request);
    const set = readSetCookies(setCookies, url, [], time);
    for (const cookie of set) this.keep(cookie, url, true);
    if (pairs.length + set.length > 0 || request.cookies?.length || visit.authorization || visit.httpAuth)
      this.file.requests.push(visit);
  }

  finish(): CookieFile {
    for (const [index, cookie] of [...this.jar.values()].entries()) addCookie(this.file, `Cookie ${index + 1}`, cookie);
    return { ...this.file, problems: [...new Set(this.file.problems)] };
  }

  /** A browser sends the cookie with the longest path first, and most servers read that one. */
  private noteRepeated({ name, value }: Pick<Cookie, 'name' | 'value'>, first?: Pick<Cookie, 'value'>): void {
    const which = isSafeToName({ name, value }) ? `The cookie "${name}"` : 'A cookie';
    if (value !== first?.value)
      this.file.problems.push(
        `${which} was sent twice with different values, and the first was taken. The cookie table of DevTools has both, with their paths.`,
      );
  }

  private isOld({ name, value }: Pick<Cookie, 'name' | 'value'>): boolean {
    return this.replaced.has(`${name}=${value}`);
  }

  private keep(cookie: Cookie, url: URL, isSet = false): void {
    for (const [id, old] of this.jar) {
      if (old.name !== cookie.name) continue;
      const isSame = id === cookieId(cookie) || (this.guessed.has(id) && reachesHost(cookie, old.domain));
      if (isSame && isSet && old.value !== cookie.value) this.replaced.add(`${old.name}=${old.value}`);
      if (isSame && this.guessed.delete(id)) this.jar.delete(id);
    }
    this.jar.set(cookieId(cookie), { ...cookie, sourcePort: Number(url.port) || undefined });
  }

  private guess(
    pair: Pick<Cookie, 'name' | 'value'>,
    { url, subdomains = false, secure = url.protocol === 'https:' }: CopiedRequest,
  ): void {
    const known = [...this.jar.values()].find((one) => one.name === pair.name && reachesHost(one, url.hostname));
    const cookie = {
      domain: cookieDomain(url.hostname, subdomains),
      path: '/',
      secure,
      httpOnly: false,
      ...known,
      ...pair,
    };
    this.keep(cookie, url);
    if (!known || this.guessed.has(cookieId(known))) this.guessed.add(cookieId(cookie));
  }

  /** What the request shows besides cookies: the browser that made it, and how the application sends its tokens. */
  private recordOf(request: CopiedRequest): RecordedRequest {
    const { origin } = request.url;
    const headers = Object.fromEntries(
      request.headers.map(([name, value]) => [name.trim().toLowerCase(), value.trim()]),
    );
    const sent = new SentHeaders();
    sent.note(origin, headers);
    const tokenHeaders = sent.rulesIn({ cookies: [...this.jar.values()], storage: [] }, Date.now());
    const others = Object.keys(headers).filter(
      (name) => isTokenHeaderName(name) && !tokenHeaders.some((rule) => rule.name === name),
    );
    for (const name of others.filter((one) => one !== 'authorization'))
      this.file.problems.push(`The header ${printable(name)} was left out: its value is in none of the cookies.`);
    return {
      url: request.url,
      userAgent: valuesOf(request, 'user-agent').find(isHeaderValue),
      acceptLanguage: valuesOf(request, 'accept-language').find(isHeaderValue),
      tokenHeaders,
      ...(others.includes('authorization') && this.credentialIn(headers.authorization ?? '', origin)),
    };
  }

  private credentialIn(value: string, origin: string): Pick<RecordedRequest, 'authorization' | 'httpAuth'> {
    const signed = SIGNED_SCHEMES.exec(value)?.[0];
    const isToken = /^[\x20-\x7e…]{8,}$/.test(value) && !/^\w+ (null|undefined)$/.test(value);
    if (signed || !isToken) {
      const why = signed ? `its scheme, ${signed}, is good for one request only` : 'it holds no token';
      this.file.problems.push(`The Authorization header was left out: ${why}.`);
      return {};
    }
    const [user, password] = Buffer.from(/^basic +([\w+/=]+)$/i.exec(value)?.[1] ?? '', 'base64')
      .toString()
      .split(/:(.*)/s);
    return user !== undefined && password
      ? { httpAuth: { origin, scheme: 'basic', user, password } }
      : { authorization: { origin, value } };
  }
}

/** @param adviceIfEmpty What to tell the person when the requests hold no cookie: why that is, and what to copy instead. */
export function readRequests(requests: CopiedRequest[], adviceIfEmpty: string): CookieFile {
  const replay = new Replay();
  for (const request of requests) replay.play(request);
  return { ...replay.finish(), adviceIfEmpty };
}
