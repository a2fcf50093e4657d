// A site guards with an anti-forgery token only what changes something. A link that carries one is a write.
import { looksRandom, mayBeRecordId, readsAsWords } from '../../store/redact/looks-random.js';
import { namesCredential, namingOf, wordsOf } from '../../store/redact/names.js';
import { siteOf } from '../../store/session/reach/site.js';
import type { Tree } from '../html/tree.js';
import { asksProvider, isSamePage, patternOf } from './addresses.js';
import type { PageFacts } from './facts.js';

const FORGERY = '[cx]srf|forgery|authenticity|requestverification|requesttoken|nonce';
const NAMES_FORGERY = new RegExp(FORGERY, 'i');
const NAME_BEFORE_VALUE = /([\w-]+)["']?\s*(?:content\s*)?[:=,]\s*["']$/i;
/** The names under which a token may go, whatever it is for. */
const MAY_NAME_TOKEN = /tok(en)?\b|[cx]srf|nonce|key\b|\bauth\b|\bhash\b/i;
const CHANGING_VERB =
  /^(de|un|dis|in)?(activ(at)?e|approve|ban|block|cancel|clear|delete|disable|enable|follow|hide|lock|mark|move|publish|purge|remove|reset|restore|revert|revoke|rollback|set|subscribe|toggle|trash|vote|watch)$/;
const MIN_LENGTH = 8;

const isOpaque = (value: string) => value.length >= MIN_LENGTH && !/[\s?]|^\//.test(value) && !readsAsWords(value);

/** The tokens that the page's own forms and scripts send with a write. */
function tokensOf({ hiddenFields }: Tree, page: URL): Set<string> {
  const found = hiddenFields.flatMap(({ name, value, isPosted }) => {
    // Some frameworks make the token the name of the field.
    if (value.length < MIN_LENGTH) return isPosted && looksRandom(name, 24) && /^\w+$/.test(name) ? name : [];
    if (!isOpaque(value)) return [];
    if (NAMES_FORGERY.test(name)) return value;
    const naming = namingOf(name);
    if (!isPosted || naming === 'record' || naming === 'data' || naming === 'description') return [];
    // What is in the page's own address says what the page is about.
    const isSubject = mayBeRecordId(value) || page.href.includes(value) || !looksRandom(value, 12);
    return namesCredential(naming) || naming === 'login' || !isSubject ? value : [];
  });
  return new Set(found);
}

/** Whether the page has the value in a script or an attribute, under such a name or under the parameter's own. */
function isDeclared(html: string, name: string, value: string): boolean {
  for (let at = html.indexOf(value); at >= 0; at = html.indexOf(value, at + 1)) {
    const given = NAME_BEFORE_VALUE.exec(html.slice(Math.max(0, at - 60), at))?.[1] ?? '';
    if (NAMES_FORGERY.test(given) || (given === name && !/^_?token$/i.test(name))) return true;
  }
  return false;
}

/** Some forums still separate parameters with semicolons. */
function parametersOf(url: URL): [name: string, value: string][] {
  return [...(url.search.includes(';') ? new URLSearchParams(url.search.replaceAll(';', '&')) : url.searchParams)];
}

/** Whether the address says that it changes something. That is only a hint, and counts together with a token. */
function namesChange(url: URL): boolean {
  const short = parametersOf(url)
    .flat()
    .filter((part) => !isOpaque(part));
  return [url.pathname, ...short].flatMap(wordsOf).some((word) => CHANGING_VERB.test(word));
}

/** Whether one of the address's own parameters is called an anti-forgery token. A sign-on request has a nonce of another kind. */
export function namesForgeryToken(url: URL): boolean {
  return (
    NAMES_FORGERY.test(url.search) &&
    !asksProvider(url) &&
    parametersOf(url).some(([name, value]) => NAMES_FORGERY.test(name) && isOpaque(value))
  );
}

/** A mark is what gives an action link away: the token itself, or the parameter in which its address takes one. */
export function hasMark(url: URL, marks: string[]): boolean {
  if (marks.length === 0) return false;
  const parameters = parametersOf(url);
  return (
    parameters.some(([name, value]) => marks.includes(value) || marks.includes(name)) ||
    url.pathname.split('/').some((part) => marks.includes(part)) ||
    parameters.some(([name, value]) => isOpaque(value) && marks.includes(placeOf(url, name)))
  );
}

const placeOf = (url: URL, name: string) => `${patternOf(url)} ${name}`;

/** The marks of the page's action links. */
export function marksOfActionLinks(
  tree: Tree,
  { controls }: PageFacts,
  html: string,
  page: URL,
  base: string,
): string[] {
  const tokens = tokensOf(tree, page);
  // A link writes a token in base64 with its signs escaped, so only a piece of it is looked for.
  const pieces = [...tokens].map((token) => /\w{6,}/.exec(token)?.[0] ?? token);
  const mayCarry = (href: string) =>
    MAY_NAME_TOKEN.test(href.split('?')[1] ?? '') || pieces.some((piece) => href.includes(piece));
  const site = siteOf(page);
  const isOfSite = (url: URL) => /^https?:$/.test(url.protocol) && (url.origin === page.origin || siteOf(url) === site);
  const links = [...controls.map(({ href }) => href), tree.refresh?.replace(/^[^=]*=/, '') ?? '']
    .flatMap((href) => (mayCarry(href) && URL.parse(href, base)) || [])
    .filter((url) => isOfSite(url) && !asksProvider(url));
  const verdicts = new Map<string, boolean>();
  /** One token on links that lead elsewhere and differ is the session's. One that opens a single record is on a single link. */
  const isShared = (name: string, value: string) => {
    const carrying = links.filter((url) => url.searchParams.get(name) === value && !isSamePage(url, page));
    return /^_?token$/i.test(name) && !page.href.includes(value) && new Set(carrying.map(String)).size > 1;
  };
  const isToken = (url: URL, name: string, value: string) => {
    if (tokens.has(value) || (NAMES_FORGERY.test(name) && isOpaque(value))) return true;
    if (!MAY_NAME_TOKEN.test(name) || (namingOf(name) === 'record' && name !== 'hash') || !isOpaque(value))
      return false;
    if (namesChange(url) && !isSamePage(url, page)) return true;
    if (verdicts.size > 50) return false;
    if (!verdicts.has(value)) verdicts.set(value, isDeclared(html, name, value) || isShared(name, value));
    return verdicts.get(value);
  };
  const marks = links.flatMap((url) => [
    ...parametersOf(url).flatMap(([name, value]) => (isToken(url, name, value) ? [value, placeOf(url, name)] : [])),
    ...[...url.searchParams.keys(), ...url.pathname.split('/')].filter((part) => tokens.has(part)),
  ]);
  return [...new Set(marks)];
}
