import { parseJson } from '../base/text.js';
import { isLoginName, looksLikeLogin } from './carriers.js';
import type { SiteState } from './state.js';

const MIN_LENGTH = 6;
const MAX_LENGTH = 16_384;
const MAX_DEPTH = 40;

const WORDS = /^\p{Lu}?\p{Ll}+([ _/-]\p{Lu}?\p{Ll}+)*$|^\p{Lu}+$/u;
/** Addresses, dates, versions and sentences: state that a page also shows as content. */
const EVERYDAY =
  /^(https?:\/\/|\/[\w-]+([/.?]|$)|\d{4}-\d\d-\d\d|v?\d+(\.\d+){1,3}$|[a-z]{2}[-_][A-Z]{2}$|\d+x\d+$)|\s|^[^@]+@[^@]+\.[a-z]+$/;

const SECRET_NAME = /secret|password|(api|private|access)[_-]?key/i;
const PROFILE_NAME = /user|name|mail|lang|locale|theme|zone|^tz$|mode$/i;
const DATA_NAME = /last|recent|selected|current|workspace|project|org|team/i;
const JWT = /^eyJ[\w-]{8,}\.[\w-]+\./;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Where a value stands. Deep in stored JSON it is most likely an app's own data, such as the id in a link. */
type Place = 'httpOnly' | 'open' | 'nested';

/** The more a value's name and place say that it is secret, the less it must look like one. */
function isToken(value: string, name: string, place: Place): boolean {
  if (value.length < MIN_LENGTH || value.length > MAX_LENGTH) return false;
  const named =
    (isLoginName(name) && !/(name|mail)$/i.test(name) && !(name === 'login' && place === 'nested')) ||
    SECRET_NAME.test(name);
  const guarded = place === 'httpOnly' && (named || !PROFILE_NAME.test(name));
  if (WORDS.test(value))
    return named ? value.length >= 14 || (guarded && /[_-]/.test(value)) : guarded && value.length >= 16;
  if (EVERYDAY.test(value)) return named && guarded;
  if (named || guarded || JWT.test(value)) return true;
  const mixed = /\d/.test(value) && /[a-z]/i.test(value);
  return place === 'nested' || DATA_NAME.test(name)
    ? mixed && value.length >= 24 && !UUID.test(value)
    : value.length >= (mixed && !/[a-z]{3}-\w+-/i.test(value) ? 12 : 20);
}

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** The tokens in a value, which may be quoted, URL-encoded, JSON, or several joined. */
function tokensIn(value: unknown, name: string, place: Place, depth = 0): string[] {
  if (depth > MAX_DEPTH) return [];
  const inner = (part: unknown, partName: string) => tokensIn(part, partName, 'nested', depth + 1);
  // A pair is a key and its value, as in a packed database.
  if (Array.isArray(value) && value.length === 2 && typeof value[0] === 'string') return inner(value[1], value[0]);
  if (Array.isArray(value)) return value.flatMap((part) => inner(part, name));
  if (typeof value === 'object' && value !== null)
    return Object.entries(value).flatMap(([key, part]) => inner(part, key));
  if (typeof value !== 'string') return [];
  const plain = decoded(value);
  const parsed = /^["[{]/.test(plain) ? parseJson(plain) : undefined;
  if (parsed !== undefined)
    return [...(place === 'httpOnly' ? [value] : []), ...tokensIn(parsed, name, place, depth + 1)];
  const whole = isToken(plain, name, place) ? [value, plain] : [];
  const isPart = (part: string) => part.length >= 16 && isToken(part, '', 'open');
  return whole.length > 0 || /^bearer /i.test(plain) ? [...whole, ...plain.split(/[|:.& ]/).filter(isPart)] : [];
}

/** The values of a session that must not be shown if a page echoes them. Ordinary words such as `dark` are not among them. */
export function sessionTokens({ cookies, storage }: SiteState): string[] {
  return [
    ...cookies.flatMap(({ name, value, httpOnly }) => tokensIn(value, name, httpOnly ? 'httpOnly' : 'open')),
    ...storage.flatMap(({ key, value }) => tokensIn(value, key, 'open')),
  ];
}

/** Whether what changed in signing in shows that cookies alone will not carry the login. */
export function livesInStorage({ cookies, storage }: SiteState): boolean {
  const isCredential = ({ key, value }: SiteState['storage'][number]) =>
    /token|jwt|bearer|"?eyJ[\w-]{8,}\./i.test(`${key} ${value}`) || isLoginName(key);
  return cookies.some(looksLikeLogin)
    ? storage.some((item) => isCredential(item) && sessionTokens({ cookies: [], storage: [item] }).length > 0)
    : storage.length > 0;
}
