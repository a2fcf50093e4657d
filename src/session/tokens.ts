import { parseJson } from '../base/text.js';
import { isLoginName } from './carriers.js';
import type { SiteState } from './state.js';

const MIN_LENGTH = 6;
const MAX_LENGTH = 16_384;
const MAX_DEPTH = 12;

const WORDS = /^\p{Lu}?\p{Ll}+([ _/-]\p{Lu}?\p{Ll}+)*$|^\p{Lu}+$/u;
/** Addresses, dates, versions and sentences: state that a page also shows as content. */
const EVERYDAY =
  /^(https?:\/\/|\/[\w-]+([/.?]|$)|\d{4}-\d\d-\d\d|v?\d+(\.\d+){1,3}$|[a-z]{2}[-_][A-Z]{2}$|\d+x\d+$)|\s|^[^@]+@[^@]+\.[a-z]+$/;

/** The more a value's name or flags say that it is secret, the less it must look like one. */
function isToken(value: string, name: string, httpOnly: boolean): boolean {
  if (value.length < MIN_LENGTH || value.length > MAX_LENGTH) return false;
  const named = isLoginName(name) || /secret|key$|password/i.test(name);
  if (WORDS.test(value))
    return value.length >= (named ? 14 : httpOnly ? 16 : 32) || (named && httpOnly && /[_-]/.test(value));
  if (EVERYDAY.test(value)) return named && httpOnly;
  return named || httpOnly ? true : value.length >= (/\d/.test(value) && /[a-z]/i.test(value) ? 12 : 20);
}

function decoded(value: string): string {
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** The tokens in a value, which may be quoted, URL-encoded, JSON, or several joined. */
function tokensIn(value: unknown, name: string, httpOnly: boolean, depth = 0): string[] {
  if (depth > MAX_DEPTH) return [];
  if (typeof value === 'object' && value !== null) {
    return Object.entries(value).flatMap(([key, inner]) =>
      tokensIn(inner, Array.isArray(value) ? name : key, false, depth + 1),
    );
  }
  if (typeof value !== 'string') return [];
  const plain = decoded(value);
  const whole = isToken(plain, name, httpOnly) ? [value, plain] : [];
  const parsed = /^["[{]/.test(plain) ? parseJson(plain) : undefined;
  if (parsed !== undefined) return [...whole, ...tokensIn(parsed, name, httpOnly, depth + 1)];
  const isPart = (part: string) => part.length >= 16 && isToken(part, '', false);
  return whole.length > 0 || /^bearer /i.test(plain) ? [...whole, ...plain.split(/[|:.& ]/).filter(isPart)] : [];
}

/** The values of a session that must not be shown if a page echoes them. Ordinary words such as `dark` are not among them. */
export function sessionTokens({ cookies, storage }: SiteState): string[] {
  return [
    ...cookies.flatMap(({ name, value, httpOnly }) => tokensIn(value, name, httpOnly)),
    ...storage.flatMap(({ key, value }) => tokensIn(value, key, false)),
  ];
}
