// What a value's own shape says of it.

const WORD = /^(\p{Lu}?\p{Ll}{1,19}|(\p{Lu}?\p{Ll}{3,15}){2,4}|\p{Lu}{1,12}|\p{Lo}+)\d{0,4}$|^\d{0,4}$/u;
/** Letters that nobody could say: a run of consonants, or a long run of nothing but hex digits. */
const UNSAYABLE = /[b-df-hj-np-tv-xz]{7}|^[a-f\d]{8,}$/i;
/** No name or setting is longer. */
const MAX_WORDS_LENGTH = 80;

const ADDRESS = /^[a-z]{2,8}:\/\/\S*$|^[^@\s|:]+@[\w.-]+\.[a-z]+$/i;
const DATE = /^\d{4}-\d\d-\d\d([T ][\d:.+Z-]*)?$/;
const MEASURE = /^v?\d{1,5}([.x]\d{1,5}){1,3}$/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** Numbers, short and full commit hashes, and MongoDB's ids. */
const RECORD_ID = /^(\d{1,19}|[\da-f]{7,16}|[\da-f]{24}|[\da-f]{40})$/;

const FLAGS = new Set(
  'active anonymous deleted empty expired false guest none null off true undefined unknown valid yes'.split(' '),
);

export function isJwt(value: string): boolean {
  return /^eyJ[\w-]{8,}\.[\w-]*\.[\w.-]*$/.test(value);
}

export function isUuid(value: string): boolean {
  return UUID.test(value);
}

export function isNumber(value: string): boolean {
  return /^\d+$/.test(value);
}

/** Whether it has one of the shapes that the ids of records usually have. Some tokens have them too. */
export function mayBeRecordId(value: string): boolean {
  return RECORD_ID.test(value) || isUuid(value);
}

/** Whether it says that there is, or is not, a value. */
export function isFlag(value: string): boolean {
  return FLAGS.has(value.toLowerCase());
}

/** Whether it is made of words and small numbers, like `en-US`, `Ann Lee` or `acme-prod-eu1`. */
export function readsAsWords(value: string): boolean {
  const isWord = (piece: string) => WORD.test(piece) && !UNSAYABLE.test(piece);
  return value.length <= MAX_WORDS_LENGTH && !isUuid(value) && value.split(/[\s_/.,:'-]/).every(isWord);
}

/** Whether it is an address, a date or a measure: state that a page also shows as content. */
export function isEveryday(value: string): boolean {
  const isSegment = (segment: string) => readsAsWords(segment) || mayBeRecordId(segment);
  const isPath = value.startsWith('/') && (value.split(/[?#]/)[0] ?? '').split('/').every(isSegment);
  return isPath || ADDRESS.test(value) || DATE.test(value) || MEASURE.test(value);
}

/** Whether it looks made by a machine: `least` characters of letters and digits mixed, or more of one kind. */
export function looksRandom(value: string, least: number): boolean {
  const mixed = /\d/.test(value) && /[a-z]/i.test(value);
  if (value.length < (mixed ? least : Math.max(least, 20)) || /\s/.test(value)) return false;
  return !readsAsWords(value) && !isEveryday(value);
}
