import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FerryError, framesOf, messageOf, UNEXPECTED } from '../../../src/base/errors.js';
import { Automaton } from '../../../src/store/redact/automaton.js';
import { Redactor, WITHHELD } from '../../../src/store/redact/redactor.js';
import { SeenTokens } from '../../../src/store/redact/seen-tokens.js';
import { redacting } from '../../../src/store/redact/stream.js';
import { matcherOfSecrets } from '../../../src/store/vault/secrets/secret-matchers.js';
import { encodingsOf, PASSWORD } from '../../support/acting.js';
import { fakeClock, HOUR } from '../../support/homes.js';

const matcher = (secrets) => matcherOfSecrets(Object.entries(secrets).map(([label, value]) => ({ label, value })));

function of(secrets, ...tokens) {
  const [known, seen] = [matcher(secrets), new SeenTokens()];
  seen.add(tokens);
  return new Redactor(() => known, seen);
}

const streamed = (secrets, ...chunks) => Readable.from(chunks).pipe(redacting(matcher(secrets)));

it('has an automaton that finds what a plain search finds', () => {
  const word = (maxLength) => fc.string({ unit: fc.constantFrom('a', 'b', 'c'), minLength: 1, maxLength });
  const agrees = fc.property(fc.uniqueArray(word(6), { minLength: 1, maxLength: 12 }), word(60), (patterns, input) => {
    const automaton = new Automaton(patterns.sort());
    let state = 0;
    for (let end = 1; end <= input.length; end++) {
      state = automaton.next(state, input.charCodeAt(end - 1));
      const [longest] = patterns.filter((one) => input.slice(0, end).endsWith(one)).sort((a, b) => b.length - a.length);
      expect(patterns[automaton.match(state)]).toBe(longest);
    }
  });
  fc.assert(agrees, { seed: 1, numRuns: 300 });
});

it('redacts any value under any two encodings, one over the other', () => {
  const encoders = [
    (value) => value,
    encodeURIComponent,
    (value) => JSON.stringify(value).slice(1, -1),
    (value) => value.replace(/[^\w]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
    (value) => value.replace(/[^\w]/gu, (character) => `&#${character.codePointAt(0)};`),
    (value) => value.replace(/[!-/:-@[-`{-~]/g, '\\$&'),
  ];
  const middle = fc.string({ unit: fc.constantFrom(...'an4F "\'&%;<\\/+=_*éж😀'), maxLength: 12 });
  const encoder = fc.constantFrom(...encoders);
  const hidden = fc.property(middle, encoder, encoder, (inner, first, second) => {
    const value = `Zq${inner}Kw`;
    expect(of({ S: value }).text(`(${second(first(value))})`)).toBe('([REDACTED:S])');
  });
  fc.assert(hidden, { seed: 3, numRuns: 600 });
});

it.each([
  ['after a percent sign', '50%ab12cd34ef56', '50%[REDACTED:session]'],
  ['in capitals', 'AB12CD34EF56', '[REDACTED:session]'],
  ['cut short', `${'7f3a9c'.repeat(20)}…`, '[REDACTED:session]…'],
  ['alone, and not inside a word', 'x7Kp max7Kpi', '[REDACTED:session] max7Kpi'],
])('redacts a token %s', (_, input, output) => {
  expect(of({}, 'ab12cd34ef56', '7f3a9c'.repeat(9000), 'x7Kp').text(input)).toBe(output);
});

it('does not let a short secret break a token that holds it', () => {
  expect(of({ PIN: '34' }, 'ab12cd34ef56').text('ab12cd34ef56 34')).toBe('[REDACTED:session] [REDACTED:PIN]');
});

it('finds the password in a URL and the key in a JSON secret by themselves', () => {
  const redactor = of({ DB: 'postgres://app:k3J9x7Qp2L@db/main', FILE: '{"project":"tides","api_key":"Zx81Lm02Qq"}' });
  expect(redactor.text('k3J9x7Qp2L Zx81Lm02Qq tides')).toBe('[REDACTED:DB] [REDACTED:FILE] tides');
});

it('spares its own words from a short secret, and no field from a token', () => {
  expect(of({ S: 'ok' }, 'ab12cd34ef56').json({ status: 'ok', title: 'ok', site: 'ab12cd34ef56.test' })).toEqual({
    status: 'ok',
    title: '[REDACTED:S]',
    site: '[REDACTED:session].test',
  });
});

it('withholds the output when it fails, and never repeats an unexpected error', () => {
  const error = new SyntaxError('the-secret\n    at the-secret');
  const broken = new Redactor(() => {
    throw error;
  }, new SeenTokens());
  expect(broken.json({ status: 'ok', content: 'the-secret' })).toEqual({ status: 'ok', content: WITHHELD });
  expect([messageOf(error), messageOf(new FerryError('x', 'Ours.'))]).toEqual([UNEXPECTED, 'Ours.']);
  expect(framesOf(error)).toMatch(/^(?!.*the-secret).*filter\.test/s);
});

it('lets a daemon forget a token that it has not seen for an hour', () => {
  const clock = fakeClock();
  const redactor = new Redactor(() => matcher({}), new SeenTokens(clock));
  redactor.seen.add(['old0123456789']);
  clock.now += HOUR;
  redactor.seen.add(['new0123456789']);
  expect(redactor.text('old0123456789 new0123456789')).toBe('old0123456789 [REDACTED:session]');
});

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
      expect(await text(streamed({ P: PASSWORD }, ...chunks))).toBe(of({ P: PASSWORD }).text(whole.toString()));
    },
  );
  await fc.assert(anyCuts, { seed: 4, numRuns: 200 });
});

it('holds back only what may begin a secret', () => {
  const filter = redacting(matcher({ P: 'secret' }));
  filter.write('Prompt: sec');
  expect(String(filter.read())).toBe('Prompt: ');
});

it('keeps a JSON-RPC line valid and routable, and passes a clean one byte for byte', async () => {
  const clean = '{"jsonrpc": "2.0", "id": 9007199254740993, "result": {}}\r\n';
  const lines = [clean, '{"jsonrpc":"2.0","id":1234,"result":{"pin":1234,"text":"a\\"b 1234"}}\n'];
  const [first, second] = (await text(streamed({ PIN: '1234', Q: 'a"b' }, ...lines))).split(/(?<=\n)/);
  expect([first, JSON.parse(second)]).toEqual([
    clean,
    { jsonrpc: '2.0', id: 1234, result: { pin: '[REDACTED:PIN]', text: '[REDACTED:Q] [REDACTED:PIN]' } },
  ]);
});

it('redacts a key that is a secret, and spares large numbers', async () => {
  expect(await text(streamed({ KEY: 'sekret', PIN: '456' }, '{"sekret":12345678901234567890}\n'))).toBe(
    '{"[REDACTED:KEY]":12345678901234567890}\n',
  );
});

it('spares what routes a message only from a short secret', async () => {
  const line = '{"jsonrpc":"2.0","id":"a-long-secret-key"}\n';
  expect(await text(streamed({ S: 'a-long-secret-key' }, line))).toBe('{"jsonrpc":"2.0","id":"[REDACTED:S]"}\n');
});

it('redacts a JSON secret that a message holds as structure', async () => {
  const secret = '{"a":"north","b":"south"}';
  expect(JSON.parse(await text(streamed({ S: secret }, `{"id":1,"result":${secret}}\n`)))).toEqual({
    id: 1,
    result: { a: '[REDACTED:S]', b: '[REDACTED:S]' },
  });
});

it('passes any bytes unchanged, beside a secret too', async () => {
  const unchanged = fc.asyncProperty(fc.uint8Array({ maxLength: 300, size: 'max' }), async (bytes) => {
    const output = await buffer(streamed({ S: 'the-secret' }, bytes, 'the-secret', bytes));
    expect(output).toEqual(Buffer.concat([bytes, Buffer.from('[REDACTED:S]'), bytes]));
  });
  await fc.assert(unchanged, { seed: 5, numRuns: 200 });
});

it('keeps a JSON line of a million escapes valid', async () => {
  const line = Buffer.from(`${JSON.stringify({ id: 1, text: `${'a\n'.repeat(1e6)}the-secret` })}\n`);
  const chunks = Array.from({ length: 50 }, (_, n) => line.subarray(n * 65_536, (n + 1) * 65_536));
  expect(JSON.parse(await text(streamed({ S: 'the-secret' }, ...chunks))).text).toMatch(/\n\[REDACTED:S\]$/);
});
