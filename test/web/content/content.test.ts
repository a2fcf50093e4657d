import { expect, it } from 'vitest';
import { readHtml } from '../../../src/use/documents/html.js';

const read = (html, mode = 'auto') => readHtml(html, 'https://example.com/a/b', mode);
const paragraphs = (word, count = 4) =>
  `<p>${`The ${word} rises and falls twice in a day. `.repeat(4)}</p>`.repeat(count);
const ARTICLE = '<meta property="og:type" content="article">';
const framed = (content) =>
  `<header><a href="/">Logo</a></header><nav><a href="/m">Menu</a></nav>${content}<div class="cookie-banner">Cookies!</div><footer>Legal</footer>`;
const DRAWN_LATER = '<script src="/app.js"></script>';

it.each([
  [
    'an article',
    framed(`<article><h1>Tides</h1>${paragraphs('sea')}</article><div>Elsewhere</div>`),
    /Logo|Menu|Elsewhere|Cookies|Legal/,
  ],
  [
    'a published article with things in it',
    `${ARTICLE}<h1>Tides</h1><div><div class="shareBar">Tweet</div>${paragraphs('sea')}<aside>Pulled</aside></div><div id="comments">${paragraphs('troll', 1)}</div>`,
    /Tweet|Pulled|troll/,
  ],
  [
    'an article in a wrapper with a misleading name',
    `${ARTICLE}<div class="sidebar-layout"><h1>Tides</h1>${paragraphs('sea')}<div class="related">More</div></div>`,
    /More/,
  ],
  [
    'a thread for readers without scripts',
    `<div id="app"></div><noscript><h1>Tides</h1>${paragraphs('sea')}</noscript>${DRAWN_LATER}`,
    /<|script/,
  ],
  [
    'a streamed page',
    `<h1>Tides</h1><!--$?--><template id="B:0"></template>Hold on<!--/$--><div hidden id="S:0">${paragraphs('sea')}</div><script>$RC("B:0","S:0")</script>`,
    /Hold on/,
  ],
  [
    'a page with its text in data',
    `<h1>Tides</h1><script type="application/json">${JSON.stringify({ posts: [{ html: paragraphs('sea') }] })}</script>`,
    /posts/,
  ],
])('keeps only the text of %s', (_, html, noise) => {
  expect(read(html).content).toMatch(/^# Tides\n\nThe sea rises/);
  expect(read(html).content).not.toMatch(noise);
});

it.each([
  [
    'the way to the next page',
    framed('<article>One</article><article>Two</article><nav class="pagination"><a href="?p=2">Next</a></nav>'),
    /^One\n\nTwo\n\n\[Next\]/,
  ],
  ['what stands beside main', '<main><h1>Orders</h1></main><p>Balance: 41</p>', /Balance: 41/],
  [
    'a list that is marked as navigation',
    '<main><h1>Files</h1><nav><a href="/1">Tide tables.pdf</a></nav></main>',
    /Tide tables/,
  ],
  [
    "a ticket's fields and replies",
    `<meta property="og:title" content="x"><a href="/x">Log out</a><article>${paragraphs('bug')}</article><p class="meta">Due Friday<div class="comments">Fixed</div>`,
    /Due Friday.*Fixed/s,
  ],
  [
    'a table and a filled form beside an article',
    `${ARTICLE}<div>${paragraphs('sea')}</div><div><table><tr><td>Dover<td>6.1<tr><td>Hull<td>7.2</table></div>`,
    /Hull \| 7.2/,
  ],
  [
    'the items of a catalogue',
    `${ARTICLE}<div>${paragraphs('sea', 2)}</div><div>${'<div class="card"><a href="/k">A steel kettle of two litres</a></div>'.repeat(9)}</div>`,
    /kettle/,
  ],
  [
    "a manual's warning, and a section whose title sounds like an addition",
    `${ARTICLE}${paragraphs('sea', 6)}<aside class="admonition">This deletes data.</aside><section id="related-objects">Keys</section><label>Days <input value="30"></label>`,
    /deletes data.*Keys.*Days 30/s,
  ],
])('keeps %s', (_, html, wanted) => {
  expect(read(html).content).toMatch(wanted);
});

it('says when it leaves out most of the text, and gives all of it in page mode', () => {
  const html = framed(`${ARTICLE}<div>${paragraphs('sea')}</div><div id="comments">${paragraphs('reader', 8)}</div>`);
  expect(read(html).warnings).toEqual([expect.stringContaining('About 70%')]);
  expect(read(html, 'page').content).toMatch(/Logo.*Menu.*sea.*reader.*Cookies!.*Legal/s);
});

it.each([
  ['no script', '<h1>Stock</h1><div id="rows"></div>', 'none', false],
  [
    'an article with a widget that is loading',
    `${paragraphs('sea')}<div id="w">Loading…</div><script>fetch('/w').then((r) => (w.textContent = r))</script>`,
    'none',
    false,
  ],
  ['a list and a script file', `${paragraphs('sea', 2)}${DRAWN_LATER}`, 'scripts', false],
  ['an empty place and a script file', `${paragraphs('sea', 2)}<div id="rows"></div>${DRAWN_LATER}`, 'place', false],
  [
    'an article and a table without rows',
    `${paragraphs('sea')}<table><tr><th>No</table>${DRAWN_LATER}`,
    'likely',
    false,
  ],
  [
    'a script that fills a place',
    `${paragraphs('sea')}<div id="rows"></div><script>rows.append(1)</script>`,
    'likely',
    true,
  ],
  ["a framework's mark", `${paragraphs('sea')}<div hx-get="/x" hx-trigger="load"></div>${DRAWN_LATER}`, 'likely', true],
  [
    'a long page whose table is loading',
    `${paragraphs('sea')}<table><tr><td>Loading…</table>${DRAWN_LATER}`,
    'likely',
    true,
  ],
  [
    'a script that chooses an option',
    `<select id="role"><option>a<option>b</select><script>role.value = 'b'</script>`,
    'likely',
    false,
  ],
  ['an empty root', `<h1>Stock</h1><div id="app"></div>${DRAWN_LATER}`, 'certain', true],
])('weighs the doubt that a page is drawn, given %s', (_, html, doubt, unfinished) => {
  expect(read(html).signs.drawing).toMatchObject({ doubt, unfinished });
});
