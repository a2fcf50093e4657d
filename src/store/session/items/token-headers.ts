// Some applications send a stored token in a request header. A login remembers which item goes in which header.
import { MAX_TOKEN_HEADERS } from '../limits.js';

/** Where one header's value comes from. It holds no value, so it stays right when the site replaces the token. */
export interface TokenHeader {
  /** The only origin that gets the header. */
  origin: string;
  /** In lower case. */
  name: string;
  /** What stands before the token, such as `Bearer `. */
  prefix: string;
  area: 'cookie' | 'local' | 'session' | 'indexeddb';
  /** The cookie's domain, or the storage item's origin. */
  holder: string;
  /** The item's name, and then the name of each field on the way down to the token. */
  path: string[];
  /** Which of the values at that path it is, counted from 0. */
  index: number;
  /** The application undoes the value's percent escapes before it sends it. */
  isDecoded?: true;
  learntAt: number;
}

/** An `Authorization` header that the owner imported, with the only origin that gets it. */
export interface ImportedAuthorization {
  origin: string;
  value: string;
}

/** The latest rule for each origin and header. The order of the lists does not matter, so two machines agree. */
export function mergeTokenHeaders(...lists: (TokenHeader[] | undefined)[]): TokenHeader[] | undefined {
  const slotOf = ({ origin, name }: TokenHeader) => `${origin} ${name}`;
  const textOf = (rule: TokenHeader) => `${slotOf(rule)} ${rule.area} ${rule.holder} ${rule.path} ${rule.index}`;
  const oldestFirst = lists
    .flatMap((list) => list ?? [])
    .sort((a, b) => a.learntAt - b.learntAt || (textOf(a) < textOf(b) ? -1 : 1));
  const latest = new Map(oldestFirst.map((rule) => [slotOf(rule), rule]));
  const kept = oldestFirst.filter((rule, at) => oldestFirst.lastIndexOf(latest.get(slotOf(rule)) ?? rule) === at);
  return kept.length > 0 ? kept.slice(-MAX_TOKEN_HEADERS) : undefined;
}
