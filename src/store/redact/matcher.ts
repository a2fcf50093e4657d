import { Automaton } from './automaton.js';
import { formsOf } from './encoded-forms.js';
import { type Emit, Unescaper } from './unescape.js';

export interface Secret {
  value: string;
  /** Shown in its place, as `[REDACTED:label]`. */
  label: string;
  /** It is so short that it is not sought inside longer words. */
  wholeWord?: boolean;
}

/** Where a secret stands in some bytes. */
export interface Hit {
  start: number;
  end: number;
  label: string;
}

export interface Scan {
  /** In order. Hits that touch are joined under the label of the longer. */
  hits: Hit[];
  /** Where an ending begins that more bytes could make into a secret. */
  undecidedFrom: number;
}

/** This much of a long value's start counts as the value: browsers and sites cut long texts short. */
const TELLING_START = 64;

function addHit(hits: Hit[], hit: Hit): void {
  let joined = hit;
  for (let last = hits.at(-1); last && last.end >= joined.start; last = hits.at(-1)) {
    const { label } = last.end - last.start >= joined.end - joined.start ? last : joined;
    joined = { start: Math.min(last.start, joined.start), end: Math.max(last.end, joined.end), label };
    hits.pop();
  }
  hits.push(joined);
}

/** The hits of several scans of the same bytes, as those of one. */
export function joinHits(lists: Hit[][]): Hit[] {
  const hits: Hit[] = [];
  for (const hit of lists.flat().sort((a, b) => a.end - b.end)) addHit(hits, hit);
  return hits;
}

function standsAlone(bytes: Buffer, start: number, end: number): boolean {
  const before = bytes.toString('latin1', Math.max(0, start - 3), start);
  return /(^|[^a-z\d]|\\[nrt]|%[\da-f]{2})$/i.test(before) && !/[a-z\d]/i.test(bytes.toString('latin1', end, end + 1));
}

/** Finds secrets however they are encoded, in a time that grows with the text and not with their number. */
export class Matcher {
  readonly labels: Set<string>;
  private readonly forms: string[];
  private readonly owners = new Map<string, Secret>();
  private readonly automaton: Automaton;
  /** Where each of the last bytes that the automaton took began in the input. */
  private readonly starts: Int32Array;

  constructor(secrets: Secret[]) {
    for (const secret of secrets.filter(({ value }) => value !== '')) {
      for (const form of formsOf(secret.value)) {
        // A value is known by its own label, even where it is also a form of another.
        if (form === secret.value || !this.owners.has(form)) this.owners.set(form, secret);
      }
    }
    this.labels = new Set(secrets.map(({ label }) => label));
    this.forms = [...this.owners.keys()].sort();
    this.automaton = new Automaton(this.forms);
    this.starts = new Int32Array(this.forms.reduce((most, { length }) => Math.max(most, length), 1));
  }

  /** Looks at the bytes as they stand, and again with their escapes undone: a `%` or `\` before a secret may be no escape. */
  scan(bytes: Buffer): Scan {
    if (this.forms.length === 0) return { hits: [], undecidedFrom: bytes.length };
    const literal = this.pass(bytes);
    for (let at = 0; at < bytes.length; at++) literal.take(bytes[at] as number, at, at + 1);
    const literalFrom = literal.undecidedFrom();
    const plain = this.pass(bytes);
    const unescaper = new Unescaper(plain.take);
    for (let at = 0; at < bytes.length; at++) unescaper.push(bytes[at] as number, at, at + 1);
    const undecidedFrom = Math.min(literalFrom, plain.undecidedFrom(), unescaper.pendingFrom ?? bytes.length);
    unescaper.flush();
    return { hits: joinHits([literal.hits, plain.hits]), undecidedFrom };
  }

  private pass(bytes: Buffer): { hits: Hit[]; take: Emit; undecidedFrom(): number } {
    const { automaton, forms, owners, starts } = this;
    const hits: Hit[] = [];
    let state = 0;
    let taken = 0;
    const startOfLast = (count: number) => starts[(taken - count) % starts.length] as number;
    const take: Emit = (byte, from, end) => {
      state = automaton.next(state, byte);
      if (state === 0) return;
      starts[taken++ % starts.length] = from;
      const depth = automaton.depth(state);
      const found = depth >= TELLING_START ? automaton.firstPattern(state) : automaton.match(state);
      if (found < 0) return;
      const form = forms[found] as string;
      const { label, wholeWord } = owners.get(form) as Secret;
      const start = startOfLast(Math.min(depth, form.length));
      if (!wholeWord || standsAlone(bytes, start, end)) addHit(hits, { start, end, label });
    };
    return { hits, take, undecidedFrom: () => (state === 0 ? bytes.length : startOfLast(automaton.depth(state))) };
  }
}
