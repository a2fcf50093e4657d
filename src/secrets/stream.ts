import { Transform } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { parseJson } from '../base/text.js';
import type { Redactor } from '../guard/redact.js';

/** A JSON message is of no use before its line ends, so holding it delays nothing; but not without bound. */
const MAX_HELD_MESSAGE = 64 * 1024 * 1024;
const ROUTING_FIELDS = ['jsonrpc', 'id', 'method'];

const JSON_TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|-?\d[\d.eE+-]*|[{}]/g;

const opensMessage = (text: string) => /^\s*(\[\s*)?\{\s*("|$)/.test(text.slice(0, 256));

/** A line with no secret passes unchanged. In a JSON line only the tokens that hold one change, and never those that route it. */
function redactLine(redactor: Redactor, line: string): string {
  const plain = redactor.text(line);
  if (plain === line || !opensMessage(line) || parseJson(line) === undefined) return plain;
  const isWhole = (filtered: string) => /^\[REDACTED:\w+\]$/.test(filtered);
  const isRpc = /"jsonrpc"\s*:/.test(line);
  let depth = 0;
  let key = '';
  return line.replace(JSON_TOKEN, (token, quoted?: string, colon = '') => {
    if (token === '{' || token === '}') {
      depth += token === '{' ? 1 : -1;
      return token;
    }
    const text: string = quoted ? JSON.parse(quoted) : token;
    if (colon) key = text;
    const filtered = redactor.text(text);
    // A short secret inside a number or a field's name is chance.
    const byChance = (!quoted || (colon && /^[a-z_]{1,24}$/i.test(text))) && !isWhole(filtered);
    const routes = isRpc && depth === 1 && (colon || ROUTING_FIELDS.includes(key));
    return filtered === text || byChance || routes ? token : JSON.stringify(filtered) + colon;
  });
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
