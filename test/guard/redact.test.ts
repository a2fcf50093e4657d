import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Redactor } from '../../src/guard/redact.js';
import { redacting } from '../../src/secrets/stream.js';
import { encodingsOf, PASSWORD } from '../support/acting.js';

const of = (secrets) => new Redactor(Object.entries(secrets).map(([label, value]) => ({ label, value })));

it.each(encodingsOf(PASSWORD))('redacts %s', (form) => {
  expect(of({ PASS: PASSWORD }).text(`(${form})`)).toBe('([REDACTED:PASS])');
});

it.each(['', 'a', 'ab'])('redacts base64 that has %j before the secret', (before) => {
  expect(of({ PASS: 'long-enough-secret' }).text(btoa(`${before}long-enough-secret!`))).toMatch(
    /^.{0,3}\[REDACTED:PASS\].{0,4}$/,
  );
});

it('takes the longest first, covers overlaps and short values, and leaves its own placeholders', () => {
  const redactor = of({ SHORT: 'hunter', LONG: 'hunter2000', TAIL: '2000xy', TINY: 'ON' });
  const once = redactor.text('hunter2000 hunter hunter2000xy ON');
  expect([once, redactor.text(once)]).toEqual(
    Array(2).fill('[REDACTED:LONG] [REDACTED:SHORT] [REDACTED:LONG] [REDACTED:TINY]'),
  );
});

it('redacts a stream wherever its chunks are cut', async () => {
  const whole = Buffer.from(
    encodingsOf(PASSWORD)
      .map((form, n) => `${n} ${form}${n % 2 ? '\n' : ' '}`)
      .join(''),
  );
  const anyCuts = fc.asyncProperty(
    fc.uniqueArray(fc.nat(whole.length), { maxLength: 60, size: 'max' }),
    async (cuts) => {
      const edges = [0, ...cuts.sort((a, b) => a - b), whole.length];
      const chunks = edges.slice(1).map((end, n) => whole.subarray(edges[n], end));
      expect(await text(Readable.from(chunks).pipe(redacting(of({ P: PASSWORD }))))).toBe(
        of({ P: PASSWORD }).text(whole.toString()),
      );
    },
  );
  await fc.assert(anyCuts, { seed: 4, numRuns: 200 });
});

it('holds back only what may begin a secret', () => {
  const filter = redacting(of({ P: 'secret' }));
  filter.write('Prompt: sec');
  expect(String(filter.read())).toBe('Prompt: ');
});

it('keeps a JSON-RPC line valid and routable, and passes a clean one byte for byte', async () => {
  const clean = '{"jsonrpc": "2.0", "id": 9007199254740993, "result": {}}\r\n';
  const lines = [clean, '{"jsonrpc":"2.0","id":1234,"result":{"pin":1234,"text":"a\\"b 1234"}}\n'];
  const [first, second] = (await text(Readable.from(lines).pipe(redacting(of({ PIN: '1234', Q: 'a"b' }))))).split(
    /(?<=\n)/,
  );
  expect([first, JSON.parse(second)]).toEqual([
    clean,
    { jsonrpc: '2.0', id: 1234, result: { pin: '[REDACTED:PIN]', text: '[REDACTED:Q] [REDACTED:PIN]' } },
  ]);
});

it('redacts a key that is a secret, spares large numbers, and seeks an everyday word only whole', async () => {
  const redactor = new Redactor([
    { label: 'KEY', value: 'sekret' },
    { label: 'REGION', value: 'prod', wholeWord: true },
  ]);
  const line = '{"sekret":12345678901234567890,"tools":["list_products","in\\nprod"]}\n';
  expect(await text(Readable.from([line]).pipe(redacting(redactor)))).toBe(
    '{"[REDACTED:KEY]":12345678901234567890,"tools":["list_products","in\\n[REDACTED:REGION]"]}\n',
  );
});
