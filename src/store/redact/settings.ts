// Tells a figure or setting that is about tokens, such as `max_tokens: 4096`, from a token. Name and value must both say so.
import { wordSet } from '../../base/text.js';
import { DAY, SECOND } from '../../base/time.js';
import { readsAsWords } from './looks-random.js';
import { wordsOf } from './names.js';

/** A word for the secret itself, also as the end of a longer one such as `csrftoken`. */
const SECRET_NOUN =
  /(token|jwt|bearer|credentials?|authori[sz]ation|[cx]srf|passw(or)?d|passphrase|secrets?|key|code|sess|session|sid)$|^(auth|id|nonce|otp|pass|pin|pwd|ticket|value)$/;
/** The qualifiers that make `tokens` the credentials themselves, and not a unit. */
const OF_SIGNING_IN = /access|api|auth|backup|bearer|[cx]srf|login|otp|recovery|refresh|secret|sess/;

const AMOUNTS = wordSet(
  'age amount attempts balance budget bytes cost count days delay duration expiration expires expiry hours interval leeway len length lifespan lifetime limit margin millis mins minutes ms price quota ratelimit remaining retries seconds secs size skew threshold timeout total ttl usage used validity window',
);
const MOMENTS = wordSet('at changed created deadline exp expire expired iat issued refreshed since until updated');
const CHOICES = wordSet(
  'algorithm endpoint field format header kind location param policy prefix scheme source state status storage strategy strength style visibility',
);

/** Up to a billion. No count is written with a zero in front, as a PIN may be. */
const COUNT = /^-?(0|[1-9]\d{0,8})(\.\d+)?$/;
const DURATION = /^(\d{1,6}(\.\d{1,9})?(ms|[smhd])){1,3}$|^\d{1,6} (second|minute|hour|day)s?$/;
/** From 2001 to 2065 in seconds or milliseconds, or a date. */
const MOMENT = /^[12]\d{9}(\d{3})?(\.\d+)?$|^\d{4}-\d\d-\d\d([T ][\d:.+Z-]*)?$/;

/** Whether a person would have picked the number: two digits and then zeros, a power of two, or whole hours. */
function isRound(value: string): boolean {
  const number = Number(value);
  return COUNT.test(value) && (/^\d\d?00+$/.test(value) || Number.isInteger(Math.log2(number)) || number % 3600 === 0);
}

/** Fewer than one in a hundred numbers of its length are a time within a year of now. */
function isAboutNow(value: string): boolean {
  return [SECOND, 1].some((unit) => Math.abs(Number(value) * unit - Date.now()) < 365 * DAY);
}

/**
 * A name is read as a phrase, whose last noun is what the value is. `refresh_token`, `token_v2` and `token_for_reports`
 * are tokens. `token_lifetime` is a property of one, and `prompt_tokens` counts them.
 *
 * @param mayBeSent The value is a whole cookie or one of a list, where a number is more likely a credential.
 */
export function isSetting(name: string, value: string, mayBeSent = false): boolean {
  const isFigure = COUNT.test(value) || DURATION.test(value);
  const isChoice = /^[a-z][a-z_ -]*$/i.test(value) && readsAsWords(value);
  if (!isFigure && !isChoice && !MOMENT.test(value)) return false;
  const all = wordsOf(name).filter(({ length }) => length > 1);
  const qualifier = all.findIndex((word, at) => at > 0 && /^(for|of|per)$/.test(word));
  const words = qualifier < 0 || all.at(-1) === 'tokens' ? all : all.slice(0, qualifier);
  const after = words.slice(words.findLastIndex((word) => SECRET_NOUN.test(word)) + 1);
  const says = (kind: Set<string>) => after.some((word) => kind.has(word));
  if (isChoice) return CHOICES.has(after.at(-1) ?? '');
  if (says(AMOUNTS)) return true;
  const phrase = words.join(' ');
  const isProperty = after.length > 0 && !after.includes('tokens');
  if (!isFigure) return says(MOMENTS) || (isProperty && isAboutNow(value));
  // A person picks a PIN too, so its looks prove nothing.
  if (mayBeSent || after.length === 0 || !phrase.includes('token') || /pass|secret/.test(phrase)) return false;
  return (after.includes('tokens') && !OF_SIGNING_IN.test(phrase)) || isRound(value) || DURATION.test(value);
}
