// What the name of a cookie, storage key, JSON field, header or parameter says of its value.
import { wordSet } from '../../base/text.js';
import { isLoginName } from '../session/items/login-carriers.js';

/**
 * - `password` and `credential`: the value is secret, whatever it looks like.
 * - `login`: it has to do with signing in, and may be a token or a flag.
 * - `key`: it is called a key, which may be to an API or to a row of a list.
 * - `record`: it identifies something that pages show and link to.
 * - `description`: it tells of its neighbours, as `token_type` does.
 * - `data`: it holds the application's own data or the person's place in it.
 */
export type Naming = 'password' | 'credential' | 'login' | 'key' | 'record' | 'description' | 'data' | 'unknown';

const DESCRIPTION_ENDINGS = wordSet(
  'count date email expiration expires expiry label lang language locale mail method mode name path provider role scope theme time timestamp timezone title type tz uri url username version zone',
);
const RECORD_ENDINGS = wordSet(
  'checksum commit cursor digest etag guid hash id ids no number iban oid realm ref rev revision sha slug sub uid uuid',
);
/** Before `token`, these make it a place in a list. */
const PAGING_WORDS = wordSet('continuation cursor delta next page paging previous sync');
const LOGIN_WORDS = wordSet('logged nonce sig signature ticket');
const DATA_WORDS = wordSet(
  'account active board build cache cached cart current default doc document history idempotency issue last open org organisation organization project queries recent repo selected sort team tenant workspace',
);
/** A site may know a person by an id under such a name. */
const PERSON_WORDS = wordSet('customer me member remember user visitor');

const PASSWORD = /passw|passphrase|secret|^pwd$|^pass$/;
const CREDENTIAL = /token|jwt|bearer|credential|authori[sz]ation|[cx]srf|(api|access|auth|private|session) ?key/;
/** Words that are made from one for a secret, and name a tool, a trade or a person. */
const DERIVED = /^((de)?token(i[sz](ers?|ation)|omics)|secretar(y|ies|iat))$/;
const SESSION_ID = /(sess|session) ?(id)?$|sid$/;

export function wordsOf(name: string): string[] {
  return name
    .slice(0, 200)
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[^a-z]+/)
    .filter(Boolean);
}

/** Whether it speaks of a project, a document or the like. A bare `account` may be the person's own. */
export function namesSubject(name: string): boolean {
  const words = wordsOf(name);
  return words.some((word) => DATA_WORDS.has(word)) && words.join() !== 'account' && !namesPerson(name);
}

export function namesPerson(name: string): boolean {
  return wordsOf(name).some((word) => PERSON_WORDS.has(word));
}

export function namingOf(name: string): Naming {
  const words = wordsOf(name);
  const [last = '', beforeLast = ''] = words.toReversed();
  const phrase = words.filter((word) => !DERIVED.test(word)).join(' ');
  if (DESCRIPTION_ENDINGS.has(last)) return 'description';
  if (last === 'token' && PAGING_WORDS.has(beforeLast)) return 'record';
  if (PASSWORD.test(phrase)) return 'password';
  if (CREDENTIAL.test(phrase) || SESSION_ID.test(phrase)) return 'credential';
  if (RECORD_ENDINGS.has(last) && !isLoginName(beforeLast)) return 'record';
  if (isLoginName(phrase) || words.some((word) => LOGIN_WORDS.has(word))) return 'login';
  if (namesSubject(name)) return 'data';
  return last === 'key' || last === 'keys' ? 'key' : 'unknown';
}

export function namesCredential(naming: Naming): boolean {
  return naming === 'password' || naming === 'credential';
}
