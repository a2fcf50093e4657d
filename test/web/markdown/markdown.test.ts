import fc from 'fast-check';
import MarkdownIt from 'markdown-it';
import { expect, it } from 'vitest';
import { readHtml } from '../../../src/use/documents/html.js';
import { shownBy } from '../../support/chrome-view.js';

const markdown = (html, options = {}) => readHtml(html, 'https://example.com/a/b', 'auto', options).content;

it.each([
  ['<h2>A <em>b</em></h2><p>c<br>d &amp; <b>e </b>f', '## A *b*\n\nc\nd & **e** f'],
  [
    '<a href="../c (1)">x [1]</a> <a href="#top">y</a> <a href="javascript:go()">z</a>',
    '[x \\[1\\]](https://example.com/c%20%281%29) y z',
  ],
  ['<base href="/docs/"><a href="d"><img src="i.png" alt="Icon"></a>', '[Icon](https://example.com/docs/d)'],
  ['<a href="/card"><h3>Title</h3><p>More</p></a>', '### [Title](https://example.com/card)\n\nMore'],
  ['<ol start="3"><li>a<ul><li>b</ul><li>c</ol>', '3. a\n   - b\n4. c'],
  ['<pre><code class="language-js">if (a &lt; b)\n  `x` ```</code></pre>', '````js\nif (a < b)\n  `x` ```\n````'],
  ['<ol start=0><li>a<li value=7>b</ol>10<sup>6</sup>', '0. a\n7. b\n\n10^6'],
  [
    '<div role=grid><p role=row><b role=gridcell>17</b><b role=gridcell><svg aria-label=failed></svg></b><b role=gridcell><progress value=3 max=4></progress></b></div>',
    '| 17 | (failed) | 3/4 |\n|---|---|---|',
  ],
  ['<table><tr><td>a<td><pre>b\n c</pre></table>', '| a | `b`<br>` c` |\n|---|---|'],
  ['<pre><code>a</code><code>b</code><button>copy</button></pre>', '```\na\nb\n```'],
  ['<div class="with-sidebar"><a href="/t">Ticket</a></div>', '[Ticket](https://example.com/t)'],
  ['<div><header><h2>A</h2></header><footer>$4</footer></div><div>And more</div>', '## A\n\n$4\n\nAnd more'],
  [`${'<blockquote>'.repeat(150)}deep`, `${'> '.repeat(10)}deep`],
  ['<blockquote><p>a<p>b</blockquote>', '> a\n> \n> b'],
  [
    '<table><caption>T</caption><tr><th colspan=2>a|b<th>c<tr><td rowspan=2>1<td>2<td>3<tr><td>4<td><p>5<p>6</table>',
    'T\n\n| a\\|b | | c |\n|---|---|---|\n| 1 | 2 | 3 |\n| | 4 | 5<br>6 |',
  ],
  ['<table><tr><td><h1>Laid out</h1><td>side</table>', '# Laid out\n\nside'],
  [
    '<form><table><tr><td><input type=checkbox checked><td><input value=v><input type=password value=p><input type=hidden value=h><td><select><option>a<option selected>b</select></table></form>',
    '| [x] | v | b |\n|---|---|---|',
  ],
  [
    '<p hidden>a</p><p style="display: none">b</p><script>c</script><template>d</template><svg><title>e</title></svg>f',
    'f',
  ],
  ['<ol reversed><li><p>a</p><ul><li>b</ul><p>c<li>d</ol>', '2. a\n   - b\n\n   c\n1. d'],
  [
    '<b>to</b><b>day</b> <b>Note:</b>shut <s>$9</s>$7 Sale!<a href="/s">go</a>',
    '**today** Note:shut ~~$9~~$7 Sale\\![go](https://example.com/s)',
  ],
  [
    '6,426<sup><a href="#n">1</a></sup> 2<sup>nd</sup> H<sub>2</sub>O x<sup>n + 1</sup>',
    '6,426[^1] 2nd H\\_{2}O x^{n + 1}',
  ],
  [
    '<span class="n">6,426</span><span class="delta">81</span> Inbox<span class="badge">3</span> <span class="cap">T</span>he $<span class="n">12</span><span class="c">.99</span>',
    '6,426 81 Inbox 3 The $12.99',
  ],
  [
    '<span><span><math><semantics><mi>y</mi><annotation encoding="application/x-tex">x^2</annotation></semantics></math></span><span aria-hidden="true">x2</span></span> <math><mfrac><mn>1</mn><msqrt><mn>2</mn></msqrt></mfrac></math>',
    '$x^2$ $\\frac{1}{\\sqrt{2}}$',
  ],
  [
    '<table><tr><th>Order<th>Lines<tr><td>7<td><table><tr><th>Item<th>Qty<tr><td>Rope<td>2</table></table>',
    '| Order | Lines |\n|---|---|\n| 7 | Item \\| Qty<br>Rope \\| 2 |',
  ],
  [
    '<table><tr><td class="gutter">1<td>if a:<tr><td class="gutter">2<td>  b</table><pre><i class="lineno">1</i><div>c</div><div>d</div></pre>',
    '```\nif a:\n  b\n```\n\n```\nc\nd\n```',
  ],
  [
    '<ul><li><img src="s.svg" alt="Barley">Barley<li>Paid <img src="t.png" width="16" alt="yes"></ul><img data-src="q.png" src="data:," alt="Quay">',
    '- Barley\n- Paid yes\n\n![Quay](https://example.com/a/q.png)',
  ],
  [
    '<style>.inv { visibility: hidden } .neg::before { content: "-" }</style><table><tfoot><tr><td>Sum<td><td><i class="fa fa-check"></i></tfoot><tbody><tr><td>Ann<td class=inv>0<td class=neg>50<tr><td>Bo<td>1</table>',
    '| Ann | | -50 |\n|---|---|---|\n| Bo | 1 | |\n| Sum | | (check) |',
  ],
  [
    '<label><input type=checkbox checked style="display: none">2FA</label><p style="white-space: pre-wrap">a\nb',
    '[x] 2FA\n\na\nb',
  ],
])('writes %s', (html, expected) => {
  expect(markdown(html)).toBe(expected);
});

it.each([
  ['relative', '[a](/x?y) [b](https://other.test/) ![c](/c.png)'],
  ['none', 'a b c'],
])('writes links as %s', (links, expected) => {
  expect(markdown('<a href="/x?y">a</a> <a href="//other.test">b</a> <img src="/c.png" alt="c">', { links })).toBe(
    expected,
  );
});

it("never lets a page's text become structure", () => {
  const pieces = [
    '# ',
    '- ',
    '1. ',
    '> ',
    '*',
    '**',
    '_',
    '`',
    '```',
    '~~',
    '[',
    '](x)',
    ']:',
    '!',
    '|',
    '---',
    '=',
    '\\',
    '<b>',
    '&lt;',
    'a',
    ' ',
    '+',
  ];
  const frames = [
    '<p>a%</p>',
    '<p>%</p>',
    '<p>a<br>%</p>',
    '<h2>a %</h2>',
    '<ul><li>%<li>a</ul>',
    '<table><tr><th>a<th>%</table>',
    '<a href="/x">a%</a>',
    '<b>a%a</b>',
  ];
  const tagsOf = (content) => MarkdownIt({ html: true }).render(content).match(/<\w+/g);
  const text = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 6 }).map((parts) => parts.join(''));
  const bare = (some) => some.replace(/\s/g, '');
  const stays = fc.property(
    fc.constantFrom(...frames),
    text.filter((one) => one.trim() !== ''),
    (frame, written) => {
      const page = (inner) => frame.replace('%', () => inner);
      const content = markdown(page(written.replaceAll('&', '&amp;').replaceAll('<', '&lt;')));
      expect(tagsOf(content), content).toEqual(tagsOf(markdown(page('a'))));
      expect(bare(shownBy(content)), content).toBe(bare(frame.replace(/<[^>]*>/g, '').replace('%', () => written)));
    },
  );
  fc.assert(stays, { seed: 3, numRuns: 1500 });
});
