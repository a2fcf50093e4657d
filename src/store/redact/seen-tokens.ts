import { type Clock, HOUR } from '../../base/time.js';
import type { SiteState } from '../session/state.js';
import { Matcher } from './matcher.js';
import { OwnWords } from './own-words.js';
import { sessionTokens } from './tokens.js';

/** A shorter token is hidden only where it stands alone. */
const MIN_INSIDE_WORDS = 6;
/** A daemon is one long call. It forgets a token that it has not seen for this long, so that it does not grow for ever. */
const MEMORY_MS = HOUR;
/** States wait to be taken apart until something is filtered, which in a daemon may be seldom. */
const MAX_WAITING = 64;

/** The session tokens that one call has come across. */
export class SeenTokens {
  /** What the same call has written itself, and so is no token. */
  readonly own = new OwnWords();
  private readonly lastSeen = new Map<string, number>();
  private waiting: SiteState[] = [];
  private readonly others = new Set<SeenTokens>();
  private built?: { matcher: Matcher; size: number };
  private sweptAt: number;

  constructor(private readonly clock: Clock = Date.now) {
    this.sweptAt = clock();
  }

  add(tokens: Iterable<string>): void {
    const now = this.clock();
    for (const token of tokens) this.lastSeen.set(token, now);
    if (now - this.sweptAt < MEMORY_MS) return;
    for (const [token, time] of this.lastSeen) if (now - time >= MEMORY_MS) this.lastSeen.delete(token);
    this.sweptAt = now;
    this.built = undefined;
  }

  addState(state: SiteState): void {
    if (this.waiting.push(state) > MAX_WAITING) this.takeWaiting();
  }

  /** Takes in all that another has seen, and will see. */
  include(other: SeenTokens): void {
    if (other !== this) this.others.add(other);
  }

  get matcher(): Matcher {
    for (const other of this.others) this.add(other.takeWaiting().keys());
    const { size } = this.takeWaiting();
    if (this.built?.size !== size) {
      const secrets = [...this.lastSeen.keys()].map((value) => ({
        value,
        label: 'session',
        wholeWord: value.length < MIN_INSIDE_WORDS,
      }));
      this.built = { matcher: new Matcher(secrets), size };
    }
    return this.built.matcher;
  }

  private takeWaiting(): Map<string, number> {
    for (const state of this.waiting) this.add(sessionTokens(state));
    this.waiting = [];
    return this.lastSeen;
  }
}
