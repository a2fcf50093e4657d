export interface Secret {
  value: string;
  /** Shown in its place, as `[REDACTED:label]`. */
  label: string;
  /** It may be an everyday word, so it is not sought inside longer ones. */
  wholeWord?: boolean;
}

interface Form {
  wholeWord?: boolean;
  text: string;
  label: string;
  /** Its longest run of letters and digits, which no encoding alters: a cheap test that rules most texts out. */
  anchor: string;
  pattern?: RegExp;
}

const ENTITIES: Record<string, string> = { '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot', "'": 'apos' };
const JSON_ESCAPES: Record<string, string> = { '\n': 'n', '\r': 'r', '\t': 't', '\b': 'b', '\f': 'f' };
/** A shorter piece of base64 would turn up by chance. */
const MIN_BASE64_CORE = 8;
/** The longest way to write one character: four bytes, URL-encoded twice. */
const MAX_SPELLING = 20;
/** Past this, a pattern with alternatives for each character is too large to compile. */
const MAX_PATTERN_SPECIALS = 2000;

const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
const hex = (n: number, width: number) =>
  n
    .toString(16)
    .padStart(width, '0')
    .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);

/** Every way that URLs, JSON, HTML and Markdown write one character, once or twice over. They may be mixed in one secret. */
function spellings(character: string): string {
  const point = character.codePointAt(0) as number;
  const percent = (bytes: Iterable<number>) => [...bytes].map((byte) => `%(?:25)?${hex(byte, 2)}`).join('');
  const named = ENTITIES[character] ?? '[A-Za-z]{2,8}';
  const ways = [
    `&(?:amp;)?(?:#0*${point}|#[xX]0*${hex(point, 1)}|${named});`,
    percent(Buffer.from(character)),
    character
      .split('')
      .map((unit) => `\\\\{1,2}u${hex(unit.charCodeAt(0), 4)}`)
      .join(''),
    `\\\\{0,3}${literal(character)}`,
  ];
  if (point >= 0x80 && point <= 0xff) ways.push(percent([point]), `\\\\x${hex(point, 2)}`);
  if (character === ' ') ways.push('\\+', '%2[bB]', '\u00a0');
  if (character === '+' || character === '/') ways.push(character === '+' ? '-' : '_');
  if (JSON_ESCAPES[character]) ways.push(`\\\\{1,2}${JSON_ESCAPES[character]}`);
  return `(?:${ways.join('|')})`;
}

function patternOf({ text, wholeWord }: Form): RegExp {
  let specials = 0;
  const spell = (character: string) => (++specials > MAX_PATTERN_SPECIALS ? literal(character) : spellings(character));
  const source = text.replace(/[^A-Za-z\d]/gu, spell);
  return new RegExp(wholeWord ? `(?:(?<![A-Za-z\\d])|(?<=\\\\[nrt]))${source}(?![A-Za-z\\d])` : source, 'g');
}

/** The value in base64: whole, and the part that stays the same at each of three offsets inside a longer message. */
function base64Forms(value: string): string[] {
  const bytes = Buffer.from(value);
  const whole = bytes.toString('base64');
  const cores = [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString('base64')
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
  return [whole, ...[whole.replace(/=+$/, ''), ...cores].filter((core) => core.length >= MIN_BASE64_CORE)];
}

/** Replaces secrets in text, however they are encoded. */
export class Redactor {
  private readonly forms: Form[];
  /** The placeholders, which text that is filtered twice already holds. */
  private readonly placeholders: RegExp;

  constructor(secrets: Secret[]) {
    const labelled = new Map<string, Secret>();
    for (const secret of secrets.filter(({ value }) => value !== '')) {
      const { value } = secret;
      // Pages and accessibility trees fold white space.
      const folded = value.trim().replace(/\s+/g, ' ') || value;
      // A stream is filtered line by line.
      const lines = value.split(/\r?\n/).filter((line) => line.length >= MIN_BASE64_CORE && !line.startsWith('-----'));
      for (const text of [value, folded, ...lines, ...base64Forms(value)])
        labelled.set(text, labelled.get(text) ?? secret);
    }
    const longest = (runs: string[]) => runs.reduce((a, b) => (b.length > a.length ? b : a));
    this.forms = [...labelled].map(([text, { label, wholeWord }]) => ({
      text,
      label,
      wholeWord,
      anchor: longest(text.split(/[^A-Za-z\d]+/)),
    }));
    const labels = [...new Set(['session', ...secrets.map(({ label }) => label)])].map(literal).join('|');
    this.placeholders = new RegExp(`(\\[REDACTED:(?:${labels})\\])`);
  }

  /** Where secrets stand in the text, in order. Overlapping ones are joined under the label of the longest. */
  private find(text: string): { start: number; end: number; label: string }[] {
    const hits = this.forms
      .filter(({ anchor }) => text.includes(anchor))
      .flatMap((form) => {
        form.pattern ??= patternOf(form);
        return [...text.matchAll(form.pattern)].map(({ index, 0: found }) => ({
          start: index,
          end: index + found.length,
          label: form.label,
        }));
      })
      .sort((a, b) => a.start - b.start || b.end - a.end);
    const joined: typeof hits = [];
    for (const hit of hits) {
      const last = joined.at(-1);
      if (!last || hit.start >= last.end) {
        joined.push(hit);
        continue;
      }
      if (hit.end - hit.start > last.end - last.start) last.label = hit.label;
      last.end = Math.max(last.end, hit.end);
    }
    return joined;
  }

  text(text: string): string {
    if (this.forms.length === 0) return text;
    return text
      .split(this.placeholders)
      .map((part, index) => (index % 2 === 1 ? part : this.replaced(part)))
      .join('');
  }

  /** One of our own results with its strings filtered, but for the values of the `spared` keys. */
  json<T>(value: T, spared: string[]): T {
    if (this.forms.length === 0) return value;
    return JSON.parse(
      JSON.stringify(value, (key, inner) =>
        typeof inner === 'string' && !spared.includes(key) ? this.text(inner) : inner,
      ),
    );
  }

  /** How much of an unfinished text can be filtered now: all but an ending that more text could make a secret. */
  safeLength(text: string): number {
    const longest = this.forms.reduce((most, form) => Math.max(most, form.text.length), 0);
    let cut = Math.max(0, text.length - longest * MAX_SPELLING);
    while (cut < text.length && !this.forms.some((form) => mayBegin(form.text, text, cut))) cut++;
    return this.find(text).find(({ start, end }) => start < cut && cut < end)?.start ?? cut;
  }

  private replaced(text: string): string {
    let result = '';
    let position = 0;
    for (const { start, end, label } of this.find(text)) {
      result += `${text.slice(position, start)}[REDACTED:${label}]`;
      position = end;
    }
    return result + text.slice(position);
  }
}

const stickySpellings = new Map<string, RegExp>();

/** Whether the text from `start` to its end spells a beginning of the secret, and not all of it. */
function mayBegin(secret: string, text: string, start: number): boolean {
  let position = start;
  for (const character of secret) {
    if (position === text.length) return true;
    if (/[A-Za-z\d]/.test(character)) {
      if (text[position++] !== character) return false;
      continue;
    }
    if (text.length - position < MAX_SPELLING && /^[%&\\][\w#;%\\]*$/.test(text.slice(position))) return true;
    const spelling = stickySpellings.get(character) ?? new RegExp(spellings(character), 'y');
    stickySpellings.set(character, spelling);
    spelling.lastIndex = position;
    if (!spelling.test(text)) return false;
    position = spelling.lastIndex;
  }
  return false;
}
