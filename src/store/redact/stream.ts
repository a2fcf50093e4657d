import { Transform } from 'node:stream';
import { parseJson } from '../../base/text.js';
import { hideHits, jsonTokens, replaceHits } from './json-text.js';
import type { Hit, Matcher } from './matcher.js';
import { BEYOND_CHANCE } from './own-words.js';
import { WITHHELD } from './redactor.js';

/** A JSON message is of no use before its line ends, so holding it delays nothing; but not without bound. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;
const ROUTING_FIELDS = ['jsonrpc', 'id', 'method'];
const NEWLINE = 0x0a;

const isBracket = (token: string) => '{}[]'.includes(token);
const opensMessage = (start: Buffer) => /^\s*(\[\s*)?\{\s*("|$)/.test(start.toString('latin1', 0, 256));

/** Changes only the strings and numbers that hold a secret. */
function redactJson(matcher: Matcher, line: Buffer, isRpc: boolean): Buffer {
  // As Latin-1, every byte that is not replaced comes back as it was.
  const json = line.toString('latin1');
  const parts: Buffer[] = [];
  let [depth, position, key] = [0, 0, ''];
  for (const { start, token, isKey } of jsonTokens(json)) {
    if (token === '{' || token === '}') depth += token === '{' ? 1 : -1;
    if (isKey) key = token.slice(1, -1);
    if (isBracket(token)) continue;
    const quoted = token.startsWith('"');
    const written = line.subarray(start, start + token.length);
    const bytes = quoted ? Buffer.from(JSON.parse(written.toString())) : written;
    const { hits } = matcher.scan(bytes);
    const isWhole = hits[0]?.start === 0 && hits[0].end === bytes.length;
    // A short secret inside a number or a field's name, or in what routes the message, is chance.
    const routes = isRpc && depth === 1 && (isKey || ROUTING_FIELDS.includes(key));
    const byChance = routes || ((!quoted || (isKey && /^[a-z_]{1,24}$/i.test(key))) && !isWhole);
    if (hits.every(({ start, end }) => byChance && end - start < BEYOND_CHANCE)) continue;
    parts.push(line.subarray(position, start), Buffer.from(JSON.stringify(hideHits(bytes, hits).toString())));
    position = start + token.length;
  }
  return Buffer.concat([...parts, line.subarray(position)]);
}

function redactLine(matcher: Matcher, line: Buffer): Buffer {
  const { hits } = matcher.scan(line);
  const message = hits.length > 0 && opensMessage(line) ? parseJson(line.toString()) : undefined;
  if (message === undefined) return hideHits(line, hits);
  const redacted = redactJson(
    matcher,
    line,
    [message].flat().some((one) => (one as { jsonrpc?: unknown } | null)?.jsonrpc === '2.0'),
  );
  // A secret that is itself JSON may stand in the line as structure, where no one string holds it.
  const spanning = matcher
    .scan(redacted)
    .hits.filter(({ start, end }) => /"\s*[:,]/.test(redacted.toString('latin1', start, end)));
  return spanning.length === 0 ? redacted : withoutValuesIn(redacted, spanning);
}

/** Replaces each value that a hit touches, so that the message keeps its shape. */
function withoutValuesIn(line: Buffer, hits: Hit[]): Buffer {
  const values = [...jsonTokens(line.toString('latin1'))].filter(({ token, isKey }) => !isKey && !isBracket(token));
  let next = 0;
  const touched = values.flatMap(({ start, token }) => {
    while ((hits[next]?.end ?? Infinity) <= start) next++;
    const hit = hits[next];
    return hit && hit.start < start + token.length ? { ...hit, start, end: start + token.length } : [];
  });
  return hideHits(line, touched);
}

/** Redacts a stream of bytes. It holds back only an unfinished JSON line, or an ending that may be the start of a secret. */
export function redacting(matcher: Matcher): Transform {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let inMessage = false;
  /** A part of this line has been let through already, so the rest is no message. */
  let begun = false;

  function release(): Buffer {
    const bytes = Buffer.concat(held);
    [held, heldBytes, inMessage] = [[], 0, false];
    return bytes;
  }

  function endLine(): Buffer {
    begun = false;
    return redactLine(matcher, release());
  }

  function continueLine(): Buffer {
    if (inMessage && heldBytes <= MAX_HELD_BYTES) return Buffer.alloc(0);
    const bytes = release();
    inMessage = !begun && opensMessage(bytes) && bytes.length <= MAX_HELD_BYTES;
    const { hits, undecidedFrom } = inMessage ? { hits: [], undecidedFrom: 0 } : matcher.scan(bytes);
    const from = Math.max(undecidedFrom, bytes.length - MAX_HELD_BYTES);
    const cut = hits.find(({ start, end }) => start < from && from < end)?.start ?? from;
    [held, heldBytes] = [[bytes.subarray(cut)], bytes.length - cut];
    begun ||= bytes.toString('latin1', 0, Math.min(cut, 256)).trim() !== '';
    const decided = hits.filter(({ end }) => end <= cut);
    return replaceHits(bytes.subarray(0, cut), decided);
  }

  function orWithheld(work: () => Buffer): Buffer {
    try {
      return work();
    } catch {
      release();
      return Buffer.from(`${WITHHELD}\n`);
    }
  }

  return new Transform({
    transform(chunk: Buffer, _, done) {
      const output: Buffer[] = [];
      for (let from = 0; from < chunk.length; ) {
        const lineEnd = chunk.indexOf(NEWLINE, from) + 1;
        const piece = chunk.subarray(from, lineEnd || chunk.length);
        held.push(piece);
        heldBytes += piece.length;
        from += piece.length;
        output.push(orWithheld(lineEnd ? endLine : continueLine));
      }
      done(null, Buffer.concat(output));
    },
    flush: (done) => done(null, orWithheld(endLine)),
  });
}
