import { Readable } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Matcher } from '../../../src/store/redact/matcher.js';
import { Redactor } from '../../../src/store/redact/redactor.js';
import { SeenTokens } from '../../../src/store/redact/seen-tokens.js';
import { redacting } from '../../../src/store/redact/stream.js';

const matcherOf = (...values) => new Matcher(values.map((value) => ({ label: 'S', value })));
const hiding = (...values) => new Redactor(() => matcherOf(...values), new SeenTokens());
const answer = (content, ...values) => hiding(...values).json({ content, contentType: 'application/json' }).content;
const expectValid = (json) => expect(() => JSON.parse(json), json).not.toThrow();

const word = fc.string({ unit: fc.constantFrom(...'bnu04 "\\/\n,:{]é😀'), maxLength: 8 });
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(word, fc.integer(), fc.double({ noNaN: true, noDefaultInfinity: true }), fc.constantFrom(true, null)),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(word, tie('value'), { maxKeys: 3 }),
    tie('value').map((inner) => JSON.stringify([inner])),
  ),
}));
const inAscii = (json) => json.replace(/[^\0-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const writer = fc.constantFrom(JSON.stringify, (one) => inAscii(JSON.stringify(one)));
/** Secrets are cut out of the text itself, so that they begin and end anywhere in it. */
const cuts = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 24 })), { minLength: 1, maxLength: 3 });
const secretsIn = (text, places) =>
  places.map(([at, length]) => [...text].splice(at % [...text].length, length).join(''));

it('keeps JSON and each line of NDJSON valid, whatever part of it is hidden', () => {
  const valid = fc.property(fc.array(value, { minLength: 1, maxLength: 3 }), writer, cuts, (values, write, places) => {
    const lines = values.map((one) => write(one)).join('\n');
    for (const line of answer(lines, ...secretsIn(lines, places)).split('\n')) expectValid(line);
    const indented = JSON.stringify(values, null, 2);
    expectValid(hiding(...secretsIn(indented, places)).text(indented));
  });
  fc.assert(valid, { seed: 6, numRuns: 500 });
});

it('keeps JSON in a string valid, in a result and in a stream', async () => {
  const valid = fc.asyncProperty(value, writer, cuts, async (inner, write, places) => {
    const nested = write([inner]);
    const line = write({ Z: nested });
    const secrets = secretsIn(nested, places);
    const streamed = await textOf(Readable.from([`${line}\n`]).pipe(redacting(matcherOf(...secrets))));
    const [inResult, inStream] = [answer(line, ...secrets), streamed].map((one) => JSON.parse(one));
    if (typeof inResult === 'object') expectValid(Object.values(inResult)[0]);
    expectValid(Object.values(inStream)[0]);
  });
  await fc.assert(valid, { seed: 7, numRuns: 500 });
});

it.each([
  ['a number', '{"pin": 482193, "n": 1.50}', '482193', '{"pin": "[REDACTED:S]", "n": 1.50}'],
  ['a part of a number', '[-94821930]', '482193', '["-9[REDACTED:S]0"]'],
  ['a bare number', '482193', '482193', '"[REDACTED:S]"'],
  ['a key', '{"k3J9x7":1}', 'k3J9x7', '{"[REDACTED:S]":1}'],
  ['a value with its quotes', '["k3J9x7"]', '"k3J9x7"', '["[REDACTED:S]"]'],
  ['a value that begins in an escape', '["a\\nk3J9"]', 'nk3J9', '["a[REDACTED:S]"]'],
  ['a whole object', '{"a":{"b":[1,2]},"c":3}', '{"b":[1,2]}', '{"a":"[REDACTED:S]","c":3}'],
  ['a number in a string of JSON', '["{\\"a\\":482193}"]', '482193', '["{\\"a\\":\\"[REDACTED:S]\\"}"]'],
  ['a number in an event', 'id: 482193\ndata: [482193]\n', '482193', 'id: [REDACTED:S]\ndata: ["[REDACTED:S]"]\n'],
])('hides %s, and changes nothing else', (_, json, secret, shown) => {
  expect(answer(json, secret)).toBe(shown);
});

it('hides the numbers of a JSON secret that a message holds as structure', async () => {
  const output = Readable.from(['{"result":{"pin":4821}}\n']).pipe(redacting(matcherOf('{"pin":4821}')));
  expect(await textOf(output)).toBe('{"result":{"pin":"[REDACTED:S]"}}\n');
});
