import { LANGUAGES, type Wording } from './languages.js';

/** No label is longer. */
const MAX_LABEL = 60;
/** Scripts that put no spaces between their words, or join endings to them. */
const UNSPACED = /[\u3040-\u9fff\uac00-\ud7af]/;

type Kind = keyof Wording;

/** The text as the tables write it. */
function plain(text: string): string {
  return text
    .toLowerCase()
    .replaceAll('’', "'")
    .replace(/[\s_-]+/g, ' ');
}

const patterns = new Map<string, RegExp>();

function patternOf(kind: Kind, whole: boolean): RegExp {
  const known = patterns.get(kind + whole);
  if (known) return known;
  const phrases = Object.values(LANGUAGES).flatMap((wording) => wording[kind]?.split('|') ?? []);
  const any = (some: string[]) => some.join('|').replaceAll('…', '.{0,30}') || '(?!)';
  const [spaced, unspaced] = [false, true].map((wanted) => any(phrases.filter((one) => UNSPACED.test(one) === wanted)));
  const letter = '[a-z\\u00c0-\\u052f]';
  const source = whole ? `^(?:${any(phrases)})$` : `(?<!${letter})(?:${spaced})(?!${letter})|${unspaced}`;
  return patterns.set(kind + whole, new RegExp(source)).get(kind + whole) as RegExp;
}

/** Whether the label is one of the phrases, but for an icon, an arrow or the account's name in brackets. */
export function isLabel(kind: 'signIn' | 'signOut', label: string): boolean {
  if (label === '' || label.length > MAX_LABEL) return false;
  const bare = plain(label).replace(/[([].*[)\]]$|^[ !-@[-`{-\xbf\u2000-\u2bff\ud800-\uf8ff]+/g, '');
  return patternOf(kind, true).test(bare.replace(/[ !-/:-@[-`{-\xbf\u2000-\u2bff\ud800-\uf8ff]+$/, ''));
}

export function mentions(kind: Kind, text: string): boolean {
  return patternOf(kind, false).test(plain(text));
}

/** The phrases of one kind as an address writes them: in one word, and with or without their accents. */
export function slugsOf(kind: 'signIn' | 'signOut'): string[] {
  return Object.values(LANGUAGES)
    .flatMap((wording) => wording[kind].split('|'))
    .filter((phrase) => !phrase.includes('…'))
    .map((phrase) => phrase.replace(/[ ']/g, ''))
    .flatMap((slug) => [slug, slug.normalize('NFD').replace(/[\u0300-\u036f]/g, '')]);
}
