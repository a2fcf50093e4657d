// What an address says of signing in or out, and addresses without their values.
import { lazily } from '../../base/lazily.js';
import { percentDecoded, wordSet } from '../../base/text.js';
import { isJwt, looksRandom, mayBeRecordId, readsAsWords } from '../../store/redact/looks-random.js';
import { namesCredential, namingOf } from '../../store/redact/names.js';
import { slugsOf } from './words.js';

/** Everyday words that mean signing in or out on a button, and anything in an address. */
const AMBIGUOUS = wordSet('accesso acceder entrar ingresar masuk keluar giris giriş cikis çıkış');
const wordsFor = (kind: 'signIn' | 'signOut', more: string) =>
  lazily(() => new Set([...slugsOf(kind).filter((slug) => !AMBIGUOUS.has(slug)), ...more.split(' ')]));

const loginWords = wordsFor(
  'signIn',
  'wplogin userlogin servicelogin sso saml saml2 oauth oauth2 openid oidc auth authorize authorise authenticate',
);
const signOutWords = wordsFor('signOut', 'userlogout dologout logoutall endsession slo singlelogout deconnect');
const anySignOutWord = lazily(() => new RegExp([...signOutWords(), 'session'].join('|')));
const isLoginWord = (word: string) => loginWords().has(word);
const isSignOutWord = (word: string) => signOutWords().has(word);
const SECOND_FACTOR = /^(2fa|mfa|t?otp|two(factor|step)\w*|challenge|checkpoint|verify|verification)$/;
const DETOUR = /^((forgot|reset|lost|recover)(password)?|password(reset|recovery)|register|signup|resendpwd)$/;
const SIGN_OUT_EXTENTS = wordSet('index all everywhere global now');
const LANDINGS = wordSet('success done complete welcome home dashboard');
/** The parameters by which one script serves many pages. */
const ROUTING_KEYS = wordSet('do action act page view mode route step screen title task cmd op r _task _action module');
/** The parameter in which a login page keeps the address that was asked for. */
const RETURN_KEY =
  /^(next|continue|destination|goto|service|came_?from|rd|(return|redirect|back|callback)[-_]?(to|ur[il])?)$/i;
const ONE_TIME_KEYS = wordSet(
  'code state nonce ticket session_state iss samlresponse samlrequest relaystate otp magic sig signature hash key',
);

/** A script's route, as in `#/signin`. */
function routeOf({ hash }: URL): string {
  return /^#!?\//.test(hash) ? hash : '';
}

/** `Special:User_Login.php` is `userlogin`. */
const slug = (text: string) =>
  percentDecoded(text)
    .toLowerCase()
    .replace(/\.(php|aspx?|html?|jsp|do|cgi|action|json)$/, '')
    .replace(/^.*[:./]/, '')
    .replace(/[-_ ]/g, '');

/** The words by which an address names its page, most specific last: segments of its path, and routing parameters. */
function wordsOf(url: URL): { segments: string[]; routed: string[] } {
  const path = url.pathname
    .replace(/\/sessions?\/new\b/, '/login')
    .replace(/\/sessions?\/(destroy|delete|end)\b/, '/logout');
  const segments = `${path.replace(/;[^/]*/g, '')}/${routeOf(url).split('?')[0]}`.split(/[/#!]/).filter(Boolean);
  const routed = [...url.searchParams].map(([key, value]) =>
    ROUTING_KEYS.has(key.toLowerCase()) ? value : value === '' ? key : '',
  );
  return { segments: segments.map(slug), routed: routed.filter(Boolean).map(slug) };
}

function names(url: URL, matches: (word: string) => boolean): boolean {
  const { segments, routed } = wordsOf(url);
  return !LANDINGS.has(segments.at(-1) ?? '') && [...segments, ...routed].some(matches);
}

/** Whether it is named like a step of signing in. Whole segments count, so `/author/x` is not. */
export function isLoginUrl(url: URL): boolean {
  return names(url, (word) => isLoginWord(word) || SECOND_FACTOR.test(word));
}

/** Whether the page itself is so named, and not just a folder above it. */
export function isLoginPageUrl(url: URL): boolean {
  const { segments, routed } = wordsOf(url);
  return [...segments.slice(-1), ...routed].some(isLoginWord);
}

/** Whether it is named like a second factor, or like a page that a person who is not signed in reaches from a login page. */
export function isHalfwayUrl(url: URL): boolean {
  return names(url, (word) => SECOND_FACTOR.test(word) || DETOUR.test(word));
}

/** A quick look that clears nearly every link of a page. An address that cannot be decoded whole gets the closer one. */
function mayNameSignOut({ pathname, search, hash }: URL): boolean {
  const letters = percentDecoded(pathname + search + hash);
  return letters.includes('%') || anySignOutWord().test(letters.toLowerCase().replace(/[-_ +]/g, ''));
}

/** Whether asking for it signs out, by its name. After that name may come only a token or an extent, as in `/logout/8f3a…` and `/logout/all`. */
export function isSignOutUrl(url: URL): boolean {
  if (!mayNameSignOut(url)) return false;
  const { segments, routed } = wordsOf(url);
  const flags = [...url.searchParams].flatMap(([key, value]) => (/^(1|true|yes)$/i.test(value) ? slug(key) : []));
  const last = segments.findLast(
    (segment) => !looksRandom(segment, 12) && !mayBeRecordId(segment) && !SIGN_OUT_EXTENTS.has(segment),
  );
  // A programmer's name, such as `do_logout`, ends in its verb.
  const verb = /_([a-z]+)(\.\w+)?\/?$/i.exec(url.pathname)?.[1]?.toLowerCase() ?? '';
  return [last ?? '', /^(log|sign)(out|off)$/.test(verb) ? verb : '', ...routed, ...flags].some(isSignOutWord);
}

function parametersOf(url: URL): [string, string][] {
  return [...url.searchParams, ...new URLSearchParams(routeOf(url).split('?')[1])];
}

/** Whether one address carries another, to return to it. */
export function leadsBack(url: URL, asked: URL): boolean {
  const isAsked = (value: string) => {
    const back = /^(\/|https?:)/.test(value) ? URL.parse(value, asked.href) : null;
    return back?.host === asked.host && back.pathname === asked.pathname;
  };
  return parametersOf(url).some(
    ([key, value]) =>
      value !== '' &&
      asked.searchParams.get(key) !== value &&
      (RETURN_KEY.test(key) || isAsked(value) || isAsked(percentDecoded(value))),
  );
}

/** Whether it asks a single sign-on provider to sign someone in, by OAuth, SAML or WS-Federation. */
export function asksProvider({ searchParams: query }: URL): boolean {
  return (query.has('client_id') && query.has('response_type')) || query.has('SAMLRequest') || query.has('wtrealm');
}

export function isSamePage(a: URL, b: URL): boolean {
  const key = (url: URL) =>
    `${url.hostname}${url.pathname.replace(/\/$/, '')} ${wordsOf(url).routed} ${routeOf(url).split('?')[0]}`;
  return key(a) === key(b);
}

/** The address without what can be used only once or is secret. What is left still names the page. */
export function withoutOneTimeParts(url: URL): string {
  const isLasting = ([key, value]: [string, string]) => {
    const naming = namingOf(key);
    if (namesCredential(naming) || isJwt(value)) return false;
    if (ONE_TIME_KEYS.has(key.toLowerCase())) return value.length < 8 || (readsAsWords(value) && key !== 'iss');
    return naming === 'record' || naming === 'data' || mayBeRecordId(value) || !looksRandom(value, 20);
  };
  const lasting = (query: string) => {
    const kept = query.split('&').filter((pair) => pair !== '' && [...new URLSearchParams(pair)].every(isLasting));
    return kept.length > 0 ? `?${kept.join('&')}` : '';
  };
  const [route = '', routeQuery = ''] = routeOf(url).split('?');
  return url.origin + url.pathname.replace(/;[^/]*/g, '') + lasting(url.search.slice(1)) + route + lasting(routeQuery);
}

/** An address with no values in it: `*` for each segment that is an id, and only the parameters that choose a page. */
export function patternOf(url: URL): string {
  const segments = url.pathname.replace(/;[^/]*|\/$/g, '').split('/');
  const path = segments
    .map((segment) => (looksRandom(segment, 10) || mayBeRecordId(segment) ? '*' : segment))
    .join('/');
  const query = [...url.searchParams].filter(([key, value]) => value === '' || ROUTING_KEYS.has(key.toLowerCase()));
  const pairs = query.flatMap(([key, value]) =>
    looksRandom(key + value, 16) && !value.includes(':') ? [] : `${key}=${value}`,
  );
  return `${url.origin}${path}${pairs.length > 0 ? `?${pairs.sort().join('&')}` : ''}${routeOf(url).split('?')[0]}`;
}
