import { Transform } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { parseJson } from '../base/text.js';
import type { Redactor } from '../guard/redact.js';

/** A JSON message is of no use before its line ends, so holding it delays nothing; but not without bound. */
const MAX_HELD_MESSAGE = 64 * 1024 * 1024;
const ROUTING_FIELDS = ['jsonrpc', 'id', 'method'];

const opensMessage = (text: string) => /^\s*(\[\s*)?\{\s*("|$)/.test(text.slice(0, 256));

/** A line with no secret passes unchanged. A JSON line with one stays JSON, and keeps the fields that route it. */
function redactLine(redactor: Redactor, line: string): string {
  const plain = redactor.text(line);
  const message = plain !== line && opensMessage(line) ? parseJson(line) : undefined;
  if (message === undefined) return plain;
  const redactOne = (one: Record<string, unknown>) => {
    const routing =
      one?.jsonrpc === '2.0' ? ROUTING_FIELDS.filter((name) => name in one).map((name) => [name, one[name]]) : [];
    return routing.length > 0 ? { ...redactor.json(one), ...Object.fromEntries(routing) } : redactor.json(one);
  };
  return (
    JSON.stringify(Array.isArray(message) ? message.map(redactOne) : redactOne(message as Record<string, unknown>)) +
    (/\r?\n$/.exec(line)?.[0] ?? '')
  );
}

/** Redacts a stream. It holds back only an unfinished JSON line, or an ending that may be the start of a secret. */
export function redacting(redactor: Redactor): Transform {
  const decoder = new StringDecoder();
  let held = '';
  let inMessage = false;
  return new Transform({
    transform(chunk: Buffer, _, done) {
      const text = decoder.write(chunk);
      const cut = text.lastIndexOf('\n') + 1;
      const lines = cut > 0 ? (held + text.slice(0, cut)).split(/(?<=\n)/) : [];
      held = cut > 0 ? text.slice(cut) : held + text;
      inMessage = ((cut === 0 && inMessage) || opensMessage(held)) && held.length < MAX_HELD_MESSAGE;
      const safe = inMessage ? '' : held.slice(0, redactor.safeLength(held));
      held = held.slice(safe.length);
      done(null, lines.map((line) => redactLine(redactor, line)).join('') + redactor.text(safe));
    },
    flush(done) {
      done(null, redactLine(redactor, held + decoder.end()));
    },
  });
}
