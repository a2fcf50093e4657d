// Tells the tokens in cookies and storage from the ordinary values beside them, which pages must still be able to show.

import { isLoginName, looksLikeLogin } from '../session/items/login-carriers.js';
import { MAX_PATH_LENGTH } from '../session/limits.js';
import type { SiteState } from '../session/state.js';
import { type Leaf, leavesOf, leavesOfValue } from './inner-values.js';
import {
  isEveryday,
  isFlag,
  isJwt,
  isNumber,
  isUuid,
  looksRandom,
  mayBeRecordId,
  readsAsWords,
} from './looks-random.js';
import { type Naming, namesCredential, namesPerson, namesSubject, namingOf } from './names.js';
import { isSetting } from './settings.js';

/** An item with more values than this that only look random is a cache of records. */
const MAX_UNNAMED_TOKENS = 8;
const SCHEMES = /^(bearer|token|basic|jwt|api-?key|oauth|dpop|negotiate)$/i;

/** A form writes the space after `Bearer` as a plus sign. */
const BEHIND_SCHEME =
  /^([a-z][\w-]{1,31}(?= )|(?:bearer|token|basic|jwt)(?=\+))[ +] *(?:\w+=(?=[^=]))?"?([^\s"]+)"?(?:, .*)?$/i;

/** `named`: its name, its form or its use says that it is secret. `random`: only its looks do. */
type Grounds = 'named' | 'random' | undefined;

const pathOf = ({ path }: Leaf) => path.join('/').slice(0, MAX_PATH_LENGTH);

/** Whether it is a whole cookie, or an item of a list with no name of its own. */
const isBare = ({ place, path, listed }: Leaf) => listed || (place !== 'storage' && path.length === 1);

/** What a text in base64 holds, if that is readable text. */
function textInBase64(text: string): string | undefined {
  const decoded = /^[\w+/-]{4,1024}={0,2}$/.test(text) ? Buffer.from(text, 'base64').toString() : '';
  return /^[^\p{C}\uFFFD]{3,}$/u.test(decoded) ? decoded : undefined;
}

/** The secret parts of `Basic dXNlcjpwYXNz` and its like, or of a bare credential. */
export function credentialParts(text: string): string[] {
  const [, scheme = '', bare = text] = BEHIND_SCHEME.exec(text) ?? [];
  const inner = /^basic$/i.test(scheme) || bare.length >= 16 ? textInBase64(bare) : undefined;
  const password = /^[^:{["]*:(.+)$/.exec(inner ?? '')?.[1];
  // The signature of a JSON Web Token is its secret, and its header is the same in many.
  const pieces = [bare, inner ?? ''].flatMap((one) => one.split(/[|:.,;&\s"'~$]+|--/).slice(isJwt(one) ? 1 : 0));
  return [bare, ...(inner && password ? [inner, password] : []), ...pieces.filter((piece) => looksRandom(piece, 12))];
}

function hasScheme(value: string, naming: Naming): boolean {
  const [, scheme, rest = ''] = BEHIND_SCHEME.exec(value) ?? [];
  return (
    scheme !== undefined && (SCHEMES.test(scheme) || naming === 'login') && rest.length >= 8 && !readsAsWords(rest)
  );
}

function underCredentialName({ value, place }: Leaf, naming: Naming): boolean {
  if (value.length < (isNumber(value) ? 4 : 3) || isFlag(value)) return false;
  if (naming === 'password') return true;
  const isOneWord = /^\p{L}{1,11}$/u.test(value) && readsAsWords(value);
  return !isEveryday(value) && (place === 'httpOnly' || !(isOneWord || (/\s/.test(value) && readsAsWords(value))));
}

/** Whether a name above or on the value speaks of signing in, and the value is no flag, name or date. */
function underLoginName({ value, listed, path }: Leaf, own: Naming, parent: Naming | undefined): boolean {
  const isOwnId = path.at(-1)?.toLowerCase() === 'id' && !listed;
  const inCredential =
    parent !== undefined && namesCredential(parent) && (own === 'record' ? isOwnId : own !== 'data' && !listed);
  const isNamed = own === 'login' || inCredential || (parent === 'login' && own === 'unknown');
  const isOpaque =
    value.length >= (isNumber(value) ? 14 : 6) && !/\s/.test(value) && !readsAsWords(value) && !isEveryday(value);
  return own !== 'description' && isNamed && isOpaque;
}

/** Every cookie is sent to the site, so one is ordinary only when its name says what else it is. */
function isRandomCookie({ value, place, path, listed }: Leaf, namings: Naming[]): boolean {
  const name = path.at(-1) ?? '';
  const isInner = path.length > 1;
  const isOwnedId =
    namings.at(-1) === 'record' && (isInner || (place === 'cookie' && name !== 'id' && !namesPerson(name)));
  if ((listed || isOwnedId || path.some(namesSubject)) && mayBeRecordId(value)) return false;
  const isGuarded = place === 'httpOnly' && !isInner && namings.at(-1) !== 'description' && !namesPerson(name);
  return looksRandom(value, isGuarded ? 6 : 12) || credentialParts(value).length > 1;
}

function isRandomInStorage({ value, path, listed }: Leaf, namings: Naming[]): boolean {
  if (namings.at(-1) === 'record' || namings.includes('data')) return false;
  if ((listed || namings.includes('record')) && mayBeRecordId(value)) return false;
  const isAlone = path.length === 1 && !listed;
  return looksRandom(value, isAlone ? 12 : 24) && (isAlone || !isUuid(value));
}

/** The more a value's name and place say that it is secret, the less it must look like one. */
function groundsFor(leaf: Leaf, namings: Naming[]): Grounds {
  const { value, place, listed } = leaf;
  const own = namings.at(-1) as Naming;
  const [parent] = namings.slice(-2, -1);
  if (isJwt(value) || hasScheme(value, own)) return 'named';
  if (leaf.compound) {
    const isSecret =
      (place === 'httpOnly' && !parent) || (namesCredential(own) && (place !== 'storage' || leaf.compound === 'pairs'));
    return isSecret && !isEveryday(value) && value.length >= 16 ? 'named' : undefined;
  }
  if (isSetting(leaf.path.at(-1) ?? '', value, isBare(leaf))) return undefined;
  if (namesCredential(own)) return underCredentialName(leaf, own) ? 'named' : undefined;
  // Lists of records are full of fields called `key` and `author`.
  const isRowId = listed && mayBeRecordId(value) && value.length < 40;
  if (!isRowId && (underLoginName(leaf, own, parent) || (own === 'key' && looksRandom(value, 16))))
    return listed ? 'random' : 'named';
  return (place === 'storage' ? isRandomInStorage : isRandomCookie)(leaf, namings) ? 'random' : undefined;
}

function tokensOfItem(leaves: Leaf[], sentPaths: Set<string>): string[] {
  const namings = new Map<string, Naming>();
  const named = (name: string) => namings.get(name) ?? (namings.set(name, namingOf(name)).get(name) as Naming);
  const found = { named: [] as Leaf[], random: [] as Leaf[] };
  for (const leaf of leaves) {
    const wasSent = sentPaths.size > 0 && leaf.value !== '' && sentPaths.has(pathOf(leaf));
    const grounds = wasSent ? 'named' : groundsFor(leaf, leaf.path.map(named));
    if (grounds) found[grounds].push(leaf);
  }
  const isCache = found.random.length > MAX_UNNAMED_TOKENS && leaves[0]?.place === 'storage';
  return [...found.named, ...(isCache ? [] : found.random)].flatMap(({ value, written, compound }) =>
    compound && !BEHIND_SCHEME.test(value)
      ? [written, value, ...(/--(\w{16,})$/.exec(value)?.slice(1) ?? [])]
      : [written, value, ...credentialParts(value)],
  );
}

/** The values of a session that must not be shown if a page echoes them. */
export function sessionTokens(state: SiteState): string[] {
  const sentPaths = new Set(state.credentialPaths);
  const tokens = leavesOf(state).flatMap((leaves) => tokensOfItem(leaves, sentPaths));
  if (state.httpAuth) tokens.push(state.httpAuth.password, `${state.httpAuth.user}:${state.httpAuth.password}`);
  if (state.authorization) tokens.push(...credentialParts(state.authorization.value));
  if (tokens.length > 0) return [...new Set(tokens)];
  // With no other token in sight, a long id in a cookie is what the site knows the person by.
  return state.cookies.flatMap(({ value }) => (looksRandom(value, 20) ? value : []));
}

/** The named tokens inside one of the operator's secrets, such as the key in a JSON file or the password in a URL. */
export function tokensInSecret(value: string): string[] {
  const parts = leavesOfValue('', value, 'cookie').filter(({ path, compound }) => path.length > 1 && !compound);
  return tokensOfItem(parts, new Set()).filter((token) => token.length >= 8);
}

/** The places in a state that hold one of these values, unknown as a token. They outlast the values, which the site will replace. */
export function pathsHolding(state: SiteState, sent: Set<string>): string[] {
  const known = new Set(sent.size > 0 ? sessionTokens(state) : []);
  if ([...sent].every((value) => known.has(value))) return [];
  const holding = leavesOf(state).flatMap((leaves) =>
    leaves.filter(({ value, written }) => !known.has(value) && (sent.has(value) || sent.has(written))),
  );
  return [...new Set(holding.map(pathOf))];
}

/** Whether what changed in signing in shows that cookies alone will not carry the login. */
export function livesInStorage({ cookies, storage }: SiteState): boolean {
  const isCredential = ({ key, value }: SiteState['storage'][number]) =>
    /token|jwt|bearer|"?eyJ[\w-]{8,}\./i.test(`${key} ${value}`) || isLoginName(key);
  return cookies.some(looksLikeLogin)
    ? storage.some((item) => isCredential(item) && sessionTokens({ cookies: [], storage: [item] }).length > 0)
    : storage.length > 0;
}
