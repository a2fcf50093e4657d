import { unescaped } from './unescape.js';

/** A shorter piece of a value would turn up by chance. */
const MIN_PIECE = 8;
/** From this length on, a value is no less telling with its case changed, as in a host name or by a style sheet. */
const MIN_CASELESS = 12;
const MAX_FILE_NAME = 255;

const urlSafe = (text: string) => text.replaceAll('+', '-').replaceAll('/', '_');

/** Chrome names a download before we see the name, and writes `_` for what no file name may hold. */
const asFileName = (text: string) => (text.length > MAX_FILE_NAME ? text : text.replace(/["*/:<>?\\|~]/g, '_'));

/** The value in base64: whole, and the part that stays the same at each of three offsets inside a longer message. */
function base64Forms(value: string): string[] {
  const padded = Buffer.from(`\0\0${value}`);
  const length = padded.length - 2;
  const whole = padded.toString('base64', 2);
  const cores = [0, 1, 2].map((offset) =>
    padded.toString('base64', 2 - offset).slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + length) * 4) / 3)),
  );
  const forms = [whole, ...[whole.replace(/=+$/, ''), ...cores].filter((core) => core.length >= MIN_PIECE)];
  return [...forms, ...forms.map(urlSafe)];
}

/** A stream is filtered line by line, so each line of a value counts by itself. The armour of a PEM key does not. */
function linesOf(value: string): string[] {
  const lines = value.includes('\n') ? value.split('\n').map((line) => line.trim()) : [];
  return lines.filter((line) => line.length >= MIN_PIECE && !line.startsWith('-----'));
}

/** The bytes of a text as Latin-1 strings: in UTF-8, and in the two other ways that `unescaped` can arrive at. */
function encodingsOf(text: string): string[] {
  if (Buffer.byteLength(text) === text.length) return [text];
  const pairsEscaped = text.replace(/[\ud800-\udfff]/g, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
  const inUtf8 = [text, pairsEscaped].map((one) => Buffer.from(one).toString('latin1'));
  return /[\u0100-\uffff]/.test(text) ? inUtf8 : [...inUtf8, text];
}

/** The byte strings that give a value away, in a text as it stands or once its escapes are undone. */
export function formsOf(value: string): Set<string> {
  const texts = new Set([
    value,
    value.replaceAll(' ', '+'),
    ...(value.length >= MIN_PIECE ? [value.replaceAll('+', ' '), urlSafe(value), asFileName(value)] : []),
    ...(value.length >= MIN_CASELESS ? [value.toLowerCase(), value.toUpperCase()] : []),
    ...linesOf(value),
    ...base64Forms(value),
  ]);
  const forms = new Set<string>();
  for (const bytes of [...texts].flatMap(encodingsOf)) {
    forms.add(bytes);
    const plain = unescaped(bytes).replace(/^ | $/g, '');
    if (plain.length >= Math.min(bytes.length / 3, MIN_PIECE)) forms.add(plain);
  }
  return forms;
}
