// Keeps a page's text from being read as Markdown, and Markdown's emphasis from being read as text.

/** Emphasis is written with these until its line is whole, since what stands beside a mark decides whether it is one. */
const PLACEHOLDERS = { '**': ['\ufdd0', '\ufdd1'], '*': ['\ufdd2', '\ufdd3'], '~~': ['\ufdd4', '\ufdd5'] } as const;

export type Mark = keyof typeof PLACEHOLDERS;

/** Soft hyphens, zero-width spaces, the placeholders, and control characters. */
const UNSEEN = /[\u00ad\u200b\ufeff\ufdd0-\ufdd5]|[^\P{Cc}\s]/gu;
const MAY_BE_SPECIAL = /[\\`*_~<&[\]]/;
const SPECIAL =
  /\\(?=[!-/:-@[-`{-~]|$)|`|(?<! )\*|\*(?! )|(?<![\p{L}\p{N}_])_+|_+(?![\p{L}\p{N}_])|~(?=~)|(?<=~)~|<(?=[a-zA-Z/!?]|$)|&(?=#?\w{1,32};)|\](?=[(:])/gu;
const LINE_START = /^(?:#{1,6}(?= |$)|[>|]|[-+*](?= |$)|(?=[-=:| ]+$)[-=:]|\d{1,9}(?=[.)](?: |$)))/gm;

/** One run of a page's text, as inline Markdown. */
export function escapeText(text: string): string {
  const plain = text.replace(/[^\S ]\s*| \s+/g, ' ');
  const seen = /[^ -~]/.test(plain) ? plain.replace(UNSEEN, '') : plain;
  if (!MAY_BE_SPECIAL.test(seen)) return seen;
  return seen.replace(SPECIAL, (special) => (special.length > 1 ? special.replaceAll('_', '\\_') : `\\${special}`));
}

/** Lines of inline Markdown, none of which begins a heading, a quote, a list, a table or a rule. */
export function escapeLineStarts(lines: string): string {
  return lines.replace(LINE_START, (start) => (/^\d/.test(start) ? `${start}\\` : `\\${start}`));
}

/** Wraps the words and leaves the spaces around them outside. */
export function wrapped(text: string, wrap: (words: string) => string): string {
  const words = text.trim();
  if (!words) return text;
  const start = text.length - text.trimStart().length;
  return text.slice(0, start) + wrap(words) + text.slice(start + words.length);
}

export function marked(text: string, mark: Mark): string {
  const [open, close] = PLACEHOLDERS[mark];
  const line = (one: string) =>
    wrapped(one, (words) => open + words.replaceAll(open, '').replaceAll(close, '') + close);
  return text.split('\n').map(line).join('\n');
}

const isWordCharacter = (character = '') => /[^\s\p{P}\p{S}]/u.test(character);

/** Turns the placeholders into marks. Emphasis that Markdown cannot say is dropped, but struck text is set apart instead. */
export function withMarks(line: string): string {
  if (!/[\ufdd0-\ufdd5]/.test(line)) return line;
  let text = line;
  for (const mark of ['~~', '**', '*'] as const) {
    const [open, close] = PLACEHOLDERS[mark];
    const joined = text.replaceAll(close + open, '');
    text = joined.replace(new RegExp(`${open}([^${close}]*)${close}`, 'g'), (whole, words: string, at: number) => {
      const [before, after] = [joined[at - 1], joined[at + whole.length]];
      const isInner = (character = '') => isWordCharacter(character) && !/[\ufdd0-\ufdd5]/.test(character);
      const [opens, closes] = [!isInner(before) || isInner(words[0]), !isInner(after) || isInner(words.at(-1))];
      if (mark === '~~') return `${opens ? '' : ' '}~~${words}~~${closes ? '' : ' '}`;
      const touchesStar =
        mark === '*' && [before, after].includes('*') && (before !== after || joined[at - 2] === '\\');
      return opens && closes && !touchesStar ? mark + words + mark : words;
    });
  }
  return text.replace(/[\ufdd0-\ufdd5]/g, '');
}

/** Backticks that the code does not contain. */
export function fenceFor(code: string, least: number): string {
  return '`'.repeat((code.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least));
}

export function inlineCode(code: string): string {
  return code.includes('`') ? `${fenceFor(code, 1)} ${code} ${fenceFor(code, 1)}` : `\`${code}\``;
}
