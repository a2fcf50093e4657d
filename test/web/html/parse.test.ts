import fc from 'fast-check';
import { parse, serialize } from 'parse5';
import { expect, it } from 'vitest';
import { readHtml } from '../../../src/use/documents/html.js';
import { parseDocument } from '../../../src/web/html/parse.js';

const PIECES = [
  ...'<p> </p> <b> </b> <a href="x&amp;y z"> </a> <table> <td> </table> <select> <option> <svg> </svg> <pre> <DIV Data-a1="😀">'.split(
    / (?=<)/,
  ),
  ...'<script> </script> <style> </style> <textarea> </textarea> <!-- --> <![CDATA[ ]]> <x-y <template>'.split(' '),
  ...['<', '>', '"', '=', '-', '&', '&copy', '&#10;', ' ', '\n', '\r\n', '\0', 'word', 'é😀', 'two words'],
];

it('builds the same document as plain parse5', () => {
  const same = fc.property(fc.array(fc.constantFrom(...PIECES), { maxLength: 40, size: 'max' }), (pieces) => {
    const html = pieces.join('');
    expect(serialize(parseDocument(html).document)).toBe(serialize(parse(html)));
  });
  fc.assert(same, { seed: 5, numRuns: 2000 });
  const long = PIECES.slice(0, 6).concat('some text ', '<script>a<b</script>').join('').repeat(2000);
  expect(serialize(parseDocument(long).document)).toBe(serialize(parse(long)));
});

it('keeps the text of a page that is nested without end', () => {
  const html = `start${'<div>'.repeat(100_000)}deep<p hidden>not this</p>`;
  expect(readHtml(html, 'https://example.com/', 'auto')).toMatchObject({ content: 'start\n\ndeep', partial: false });
});

it.each([
  ['a long base', `<base href="/${'a'.repeat(20_000)}">${'<p><a href="?">x</a>'.repeat(3000)}`],
  [
    'formatting that reopens',
    `<p>${Array.from({ length: 150 }, (_, n) => `<a href=/${n}><b id=${n}>`).join('')}${'<p>x'.repeat(5000)}`,
  ],
  [
    'costly selectors',
    `<style>${'.a ~ i ~ i { display: none }'.repeat(50)}</style>${'<i>x</i> '.repeat(5000)}<b class=a>y</b>`,
  ],
])('bounds its output by its input, and says so, for %s', (_, html) => {
  const { content, warnings } = readHtml(html, 'https://example.com/', 'page');
  expect([content.length < 6 * html.length + 70_000, warnings.length]).toEqual([true, 1]);
});
