/** Past this many remembered branches, they are worked out afresh. */
const MAX_BRANCHES = 1 << 20;

/**
 * Aho and Corasick's automaton, which finds any number of patterns in one pass over a text. A state is made only when
 * a text first reaches it, so a short text costs little however much there is to look for.
 *
 * A state is a prefix of some patterns, which in sorted order stand together. State 0 is the empty prefix. Any other is
 * numbered by the place of its last byte in the first of those patterns, with all patterns laid end to end.
 */
export class Automaton {
  private readonly offsets: Int32Array;
  /** The patterns that begin with each state: from `firsts`, up to but without `ends`. */
  private readonly firsts: Int32Array;
  private readonly ends: Int32Array;
  /** The longest proper suffix of each state that is a state too, plus one. It is 0 until the state has been linked. */
  private readonly fallbacks: Int32Array;
  /** The longest pattern with which each state ends, plus one. */
  private readonly matches: Int32Array;
  private readonly fromStart = new Int32Array(256).fill(-1);
  private readonly branches = new Map<number, number>();

  /** @param patterns Bytes as Latin-1 strings: sorted, distinct and not empty. */
  constructor(private readonly patterns: string[]) {
    let size = 0;
    this.offsets = Int32Array.from(patterns, ({ length }) => {
      size += length;
      return size - length;
    });
    this.firsts = new Int32Array(size + 1);
    this.ends = new Int32Array(size + 1);
    this.fallbacks = new Int32Array(size + 1);
    this.matches = new Int32Array(size + 1);
    this.ends[0] = patterns.length;
    this.fallbacks[0] = 1;
  }

  /** How many of the last bytes begin a pattern. */
  depth(state: number): number {
    return state && state - (this.offsets[this.firstPattern(state)] as number);
  }

  /** The index of a pattern that those bytes begin. */
  firstPattern(state: number): number {
    return this.firsts[state] as number;
  }

  /** The index of the longest pattern that has just ended, or -1. */
  match(state: number): number {
    return (this.matches[state] as number) - 1;
  }

  next(state: number, byte: number): number {
    for (let from = state; ; from = this.fallback(from)) {
      const child = this.child(from, byte);
      if (child !== 0 && this.fallbacks[child] === 0) this.link(from, byte);
      if (child !== 0 || from === 0) return child;
    }
  }

  private fallback(state: number): number {
    return (this.fallbacks[state] as number) - 1;
  }

  /** Links the new child of `parent`, and every new state that it falls back on. */
  private link(parent: number, byte: number): void {
    const fresh: number[] = [];
    let suffix = 0;
    for (let from = parent; ; from = this.fallback(from)) {
      const child = this.child(from, byte);
      if (child !== 0 && this.fallbacks[child] !== 0) suffix = child;
      else if (child !== 0) fresh.push(child);
      if (suffix !== 0 || from === 0) break;
    }
    for (const state of fresh.reverse()) {
      const first = this.firstPattern(state);
      const isWhole = this.patterns[first]?.length === this.depth(state);
      this.matches[state] = isWhole ? first + 1 : (this.matches[suffix] as number);
      this.fallbacks[state] = suffix + 1;
      suffix = state;
    }
  }

  /** The state one byte longer, or 0 when no pattern goes on that way. */
  private child(state: number, byte: number): number {
    if (state === 0) {
      if (this.fromStart[byte] === -1) this.fromStart[byte] = this.search(0, byte);
      return this.fromStart[byte] as number;
    }
    if (this.ends[state] === this.firstPattern(state) + 1) return this.search(state, byte);
    const key = state * 256 + byte;
    const known = this.branches.get(key);
    if (known !== undefined) return known;
    if (this.branches.size >= MAX_BRANCHES) this.branches.clear();
    const found = this.search(state, byte);
    this.branches.set(key, found);
    return found;
  }

  private search(state: number, byte: number): number {
    const depth = this.depth(state);
    const first = this.firstReaching(byte, depth, this.firstPattern(state), this.ends[state] as number);
    const end = this.firstReaching(byte + 1, depth, first, this.ends[state] as number);
    if (first === end) return 0;
    const child = (this.offsets[first] as number) + depth + 1;
    this.firsts[child] = first;
    this.ends[child] = end;
    return child;
  }

  /** The first pattern in a range whose byte at `depth` is `byte` or greater. One that has ended sorts before all. */
  private firstReaching(byte: number, depth: number, from: number, to: number): number {
    let low = from;
    let high = to;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const pattern = this.patterns[middle] as string;
      if (depth < pattern.length && pattern.charCodeAt(depth) >= byte) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
