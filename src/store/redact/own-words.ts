// The parts of a result that we made ourselves. A short value or a user name stands there by chance, and must not garble them.
import { wordSet } from '../../base/text.js';
import { parseCredentialName } from '../session/credentials.js';
import type { Hit } from './matcher.js';

/** No text holds a value of this many bytes by chance. */
export const BEYOND_CHANCE = 12;
/** A shorter value turns up by chance even in what a site chose, such as a host name or a large file. */
const MIN_TELLING = 6;
/** A daemon is one long call, and needs only the phrases of its latest messages. */
const MAX_PHRASES = 256;

/** Fields that hold nothing but words of our own. */
const OWN_FIELDS = wordSet(
  'actor credentials domain event extractionQuality fingerprint id keySource level name outcome page peer placeholder role sha256 signIn site status tier time trust type',
);
/** Fields that a site fills. Our phrases are not looked for in them. */
const SITE_FIELDS = wordSet('blockedOrigins changes content contentType dialogs headers origin snapshot title url');
/** What we write before a page's words: an element's uid and role, or the kind of a notice. */
const LINE_START = /^(?:(?: *|\+ )uid=\d+|[-!]) [a-z]+/gim;
const OWN_STARTS = new Map([
  ['snapshot', LINE_START],
  ['changes', LINE_START],
  ['message', /^uid=\d+/g],
]);

/** A part of a text, and which hits in it are chance. */
interface Span {
  start: number;
  end: number;
  spares(hit: Hit): boolean;
}

export const isUserName = ({ label }: Hit) => parseCredentialName(label)?.field === 'USER';
const isShort = ({ start, end }: Hit) => end - start < BEYOND_CHANCE;
const isShortOrUserName = (hit: Hit) => isShort(hit) || isUserName(hit);

/** Whether a hit is more than a user name or a few characters, which ordinary data is full of. */
export function isTelling(hit: Hit): boolean {
  return hit.end - hit.start >= MIN_TELLING && !isUserName(hit);
}

export function isOwnField(field: string, value: string): boolean {
  return (
    OWN_FIELDS.has(field) || /[a-z](At|Since|Until)$/.test(field) || (field === 'reason' && /^[a-z_]+$/.test(value))
  );
}

/** A site may have chosen an address in a command, so less is spared in it, and least after its origin. */
function spansOfPhrase(phrase: string): Span[] {
  const spans: Span[] = [];
  let start = 0;
  for (const { index, 0: address, 1: origin = '' } of phrase.matchAll(/(https?:\/\/[^/?#\s]*)\S*/g)) {
    spans.push(
      { start, end: index, spares: isShortOrUserName },
      { start: index, end: index + origin.length, spares: (hit) => hit.label !== 'session' && !isTelling(hit) },
      { start: index, end: index + address.length, spares: isUserName },
    );
    start = index + address.length;
  }
  return [...spans, { start, end: phrase.length, spares: isShortOrUserName }];
}

/** The commands, folders and ids that one call has put into its messages. */
export class OwnWords {
  /** As bytes, in Latin-1 strings. */
  private readonly phrases = new Set<string>();

  /** Marks a phrase as ours wherever it stands whole, and gives it back. */
  add(phrase: string): string {
    const bytes = Buffer.from(phrase).toString('latin1');
    this.phrases.delete(bytes);
    if (bytes !== '') this.phrases.add(bytes);
    if (this.phrases.size > MAX_PHRASES) this.phrases.delete(this.phrases.values().next().value as string);
    return phrase;
  }

  /** The hits in a field's bytes, less those that lie in our own words by chance. */
  withoutChance(hits: Hit[], bytes: Buffer, field: string): Hit[] {
    if (hits.length === 0) return hits;
    const text = bytes.toString('latin1');
    const spans = this.spansIn(text, field).sort((a, b) => a.start - b.start);
    let first = 0;
    return hits.filter((hit) => {
      while ((spans[first]?.end ?? Infinity) <= hit.start) first++;
      for (let at = first, span = spans[at]; span && span.start <= hit.start; span = spans[++at])
        if (hit.end <= span.end && span.spares(hit)) return false;
      return true;
    });
  }

  private spansIn(text: string, field: string): Span[] {
    const spans: Span[] = isOwnField(field, text) ? [{ start: 0, end: text.length, spares: isShort }] : [];
    const starts = OWN_STARTS.get(field);
    for (const { index, 0: words } of starts ? text.matchAll(starts) : [])
      spans.push({ start: index, end: index + words.length, spares: isShort });
    for (const phrase of SITE_FIELDS.has(field) ? [] : this.phrases) {
      for (let at = text.indexOf(phrase); at >= 0; at = text.indexOf(phrase, at + phrase.length))
        spans.push(...spansOfPhrase(phrase).map((span) => ({ ...span, start: at + span.start, end: at + span.end })));
    }
    return spans;
  }
}
