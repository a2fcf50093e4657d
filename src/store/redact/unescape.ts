import { decodeHTMLStrict } from 'entities/decode';

/** Receives one byte of the plain text, and the span of the input that it came from. */
export type Emit = (byte: number, start: number, end: number) => void;

const SPACE = 0x20;
const BACKSLASH = 0x5c;
/** No escape is longer, even with others inside it. */
const MAX_PENDING = 64;
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };

const chr = String.fromCharCode;
const byteSet = (characters: string) => Uint8Array.from({ length: 256 }, (_, byte) => +characters.includes(chr(byte)));
const utf8 = (text: string) => Buffer.from(text).toString('latin1');

/** 0xC2 opens a no-break space in UTF-8. */
const OPENS = byteSet('%&\\\xc2');
const IS_SPACE = byteSet(' \t\n\r\f');
const UNFINISHED = /^(%[\da-f]?|&#?\w{0,32}|\\(x[\da-f]?|u[\da-f]{0,3})?|\xc2)$/i;

/** The bytes that a whole escape stands for, as a Latin-1 string. */
function meaningOf(written: string): string | undefined {
  const [opener, second = ''] = written;
  if (opener === '%') return /^%[\da-f]{2}$/i.test(written) ? chr(Number.parseInt(written.slice(1), 16)) : undefined;
  if (opener === '\xc2') return second === '\xa0' ? ' ' : undefined;
  if (opener === '&') {
    const plain = written.endsWith(';') ? decodeHTMLStrict(written) : written;
    return plain === written ? undefined : utf8(plain);
  }
  if (written.length === 2) return /[!-/:-@[-`{-~]/.test(second) ? second : CONTROLS[second];
  const digits = /^\\(?:x([\da-f]{2})|u([\da-f]{4}))$/i.exec(written);
  if (!digits) return undefined;
  const unit = Number.parseInt(digits[1] ?? digits[2] ?? '', 16);
  if (digits[1]) return chr(unit);
  // Half of a surrogate pair has no UTF-8. `formsOf` lists a value with its pairs escaped, so any fixed bytes will do.
  return unit >= 0xd800 && unit <= 0xdfff ? `\xed${digits[2]?.toLowerCase()}` : utf8(chr(unit));
}

/**
 * Undoes the escapes of URLs, HTML, JSON and Markdown, in any mixture and to any depth, and folds white space.
 * A secret and a text that have both been through it can be compared byte for byte.
 */
export class Unescaper {
  /** The bytes that may yet turn out to be an escape, and where each came from. */
  private pending = '';
  private starts: number[] = [];
  private ends: number[] = [];
  /** The places in `pending` at which an escape may open, innermost last. */
  private openers: number[] = [];
  private afterSpace = false;

  constructor(private readonly emit: Emit) {}

  /** Where the input that has not been emitted begins. */
  get pendingFrom(): number | undefined {
    return this.starts[0];
  }

  push(byte: number, start: number, end: number): void {
    if (this.pending === '' && !OPENS[byte]) this.give(byte, start, end);
    else this.hold(byte, start, end);
  }

  flush(): void {
    const { pending, starts, ends } = this;
    this.pending = '';
    this.starts = [];
    this.ends = [];
    this.openers = [];
    for (let at = 0; at < pending.length; at++) this.give(pending.charCodeAt(at), starts[at] ?? 0, ends[at] ?? 0);
  }

  private hold(byte: number, start: number, end: number): void {
    const opener = this.openers.at(-1) ?? 0;
    const written = this.pending.slice(opener) + chr(byte);
    const meaning = this.pending === '' ? undefined : meaningOf(written);
    if (meaning !== undefined) {
      const from = this.starts[opener] ?? start;
      this.pending = this.pending.slice(0, opener);
      this.starts.length = this.ends.length = opener;
      this.openers.pop();
      for (let at = 0; at < meaning.length; at++) this.push(meaning.charCodeAt(at), from, end);
      return;
    }
    if (OPENS[byte]) {
      if (this.pending.length > MAX_PENDING) this.flush();
      this.openers.push(this.pending.length);
    }
    this.pending += chr(byte);
    this.starts.push(start);
    this.ends.push(end);
    if (!OPENS[byte] && !UNFINISHED.test(written)) this.flush();
  }

  private give(byte: number, start: number, end: number): void {
    // Each layer of JSON or Markdown adds backslashes, so none counts.
    if (byte === BACKSLASH) return;
    const isSpace = IS_SPACE[byte] === 1;
    if (!(isSpace && this.afterSpace)) this.emit(isSpace ? SPACE : byte, start, end);
    this.afterSpace = isSpace;
  }
}

/** What an `Unescaper` makes of some bytes, both as Latin-1 strings. */
export function unescaped(bytes: string): string {
  if (!/[%&\\\xc2\s]/.test(bytes)) return bytes;
  const plain: number[] = [];
  const unescaper = new Unescaper((byte) => plain.push(byte));
  for (let at = 0; at < bytes.length; at++) unescaper.push(bytes.charCodeAt(at), at, at + 1);
  unescaper.flush();
  return Buffer.from(plain).toString('latin1');
}
