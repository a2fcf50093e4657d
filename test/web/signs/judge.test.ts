import { expect, it } from 'vitest';
import { parseHtml } from '../../../src/web/html/visible-tree.js';
import { factsOf } from '../../../src/web/signs/facts.js';
import { NO_KNOWLEDGE, signOutsOn, suspectWall, whoIsShown } from '../../../src/web/signs/judge.js';
import { LANGUAGES } from '../../../src/web/signs/languages.js';
import { onwardOf } from '../../../src/web/signs/self-redirect.js';
import { isLabel } from '../../../src/web/signs/words.js';

const at = (path) => new URL(path, 'https://example.com');
const view = (html, path = '/page', status = 200) => ({ url: at(path), status, facts: factsOf(parseHtml(html)) });
const kindOf = (html, path, known = {}) =>
  suspectWall(at('/page'), view(html, path), { ...NO_KNOWLEDGE, ...known }, false)?.kind;

/** In Swahili, which no table has. */
const FORM = '<form><input name="jina"><input type="password" name="siri"><button>Ingia</button></form>';
const SENTENCE =
  '<p>Bandari itafungwa kwa wiki sita wakati mfereji wa kaskazini unachimbwa kabla ya dhoruba za msimu wa baridi.</p>';
const MENU = `<nav>${'<a href="/a">Ukurasa mwingine wa tovuti</a>'.repeat(40)}</nav>`;

it.each([
  [
    'a form among menus, options and small print',
    `${MENU}<select>${'<option>Lugha nyingine kabisa'.repeat(60)}</select>${FORM}<footer>${SENTENCE.repeat(9)}</footer>`,
    '/page',
    'form',
  ],
  [
    'a form in a page whose classes name switched-off features',
    `<body class="dark-mode-disabled"><div class="ads-disabled">${MENU}<div class="js-disabled">${FORM}</div></div>`,
    '/page',
    'form',
  ],
  ['a form with hidden text beside it', `<div hidden>${SENTENCE.repeat(20)}</div>${FORM}`, '/page', 'form'],
  [
    'a form with no form element',
    '<div><input name="u"><input type="password"><span role="button">Ingia</span></div>',
    '/page',
    'form',
  ],
  ['a form over a frame with a disabled way out', `<button disabled>Log out</button>${FORM}`, '/page', 'form'],
  ['a form beside a hidden way out', `<ul hidden><li><a href="/logout">Toka</a></ul>${FORM}`, '/page', 'form'],
  ['a page that one form wraps', `<form>${MENU}<input name="u"><input type="password"></form>`, '/page', 'form'],
  ['a wordy page that keeps the way back', SENTENCE.repeat(20) + FORM, '/mlango?rudi=%2Fpage', 'form'],
  ['an address asked for first', '<input type="email"><button>Endelea</button>', '/mlango?rudi=/page', 'form'],
  [
    'a short page whose link leads there and back',
    `${MENU}<main><p>Lazima <a href="/mlango?rudi=/page">uingie</a>.</p></main>`,
    '/page',
    'link',
  ],
  ["a provider's page", '<h1>Chagua akaunti</h1>', 'https://id.test/a?client_id=1&response_type=code', 'redirect'],
  [
    'a login form under a menu that still offers to sign out',
    '<nav><a href="/logout">Abmelden</a></nav><form><input name="u"><input type="password"><button>Anmelden</button></form>',
    '/page',
    'form',
  ],
  [
    'a page with only a button for single sign-on',
    '<h1>Kirjaudu sisään</h1><form method="post"><button>Jatka</button></form>',
    '/page',
    'words',
  ],
  ['a login box above a short notice', `${FORM}<h1>Tangazo</h1>${SENTENCE.repeat(2)}`, '/page', undefined],
  [
    'a short post with a link to sign in and comment',
    '<article><h1>Picha</h1></article><a href="/login?next=/page">Log in</a>',
    '/page',
    undefined,
  ],
  ['a box that rates passwords', '<h1>Nguvu</h1><input type="password">', '/page', undefined],
  ['a demand in Japanese', '<p>このページを見るにはログインが必要です。</p>', '/page', 'words'],
  ['a login box beside an article', `${FORM}<article>${SENTENCE.repeat(2)}</article>`, '/page', undefined],
  ['a login box beside paragraphs', FORM + SENTENCE.repeat(3), '/page', undefined],
  [
    'a login box in the side bar of a list',
    `<aside>${FORM}</aside><ul>${'<li><a href="/p">Birika</a>'.repeat(12)}</ul>`,
    '/page',
    undefined,
  ],
  [
    'a login box beside Chinese text',
    FORM + `<p>${'港口将关闭六周，以便在冬季风暴到来之前疏浚北航道。'.repeat(2)}</p>`.repeat(3),
    '/page',
    undefined,
  ],
  [
    'a box for a postal code',
    '<h1>Birika</h1><input name="code" maxlength="5"><button>Endelea</button>',
    '/page',
    undefined,
  ],
  ['a form that sets a password', '<form><input type="password"><input type="password"></form>', '/page', undefined],
  [
    'a short page with a login link in its header',
    '<header><a href="/login?next=/page">Log in</a></header><p>Wazi.</p>',
    '/page',
    undefined,
  ],
  ['an article about logins', `<h1>How to sign in</h1>${SENTENCE.repeat(4)}`, '/docs/auth/login', undefined],
])('judges %s', (_, html, path, kind) => {
  expect(kindOf(html, path)).toBe(kind);
});

it('knows the steps and forms of a login that it has watched', () => {
  const [picker, account] = ['<h1>Chagua</h1>', '<form><input name="namba"><button>Endelea</button></form>'];
  const known = { steps: ['https://example.com/mlango/*'], shapes: ['text:namba'] };
  const both = (learnt) => [kindOf(picker, '/mlango/8f3a9c1d8e7b4a60', learnt), kindOf(account, '/page', learnt)];
  expect([both({}), both(known)]).toEqual([
    [undefined, undefined],
    ['redirect', 'form'],
  ]);
});

it.each(Object.entries(LANGUAGES))('reads the labels of %s, and takes none for its opposite', (_, wording) => {
  for (const [kind, opposite] of [
    ['signIn', 'signOut'],
    ['signOut', 'signIn'],
  ]) {
    for (const phrase of wording[kind].split('|').map((one) => `→ ${one.replace('…', 'Acme')} (ann)`))
      expect([isLabel(kind, phrase), isLabel(opposite, phrase)], phrase).toEqual([true, false]);
  }
});

it.each([
  ['<a href="/bye">Abmelden</a>', 'member'],
  ['<form action="/session/destroy"><button></button></form>', 'member'],
  ['<a href="/x">Se connecter</a>', 'stranger'],
  ['<a href="/blog/logout-tips">Logout best practices</a><a href="/logins">Login history</a>', undefined],
])('sees who is shown %s', (html, shown) => {
  expect(whoIsShown(view(html), NO_KNOWLEDGE)).toBe(shown);
});

it('learns a sign-out address from its label, unless other links lead there too', () => {
  const links =
    '<a href="/bye?t=1">Log out</a><a href="/">Log out</a><a href="/home">Log out</a><a href="/home">Home</a>';
  expect(signOutsOn(view(links))).toEqual(['https://example.com/bye t']);
});

it.each([
  [`<meta http-equiv="Refresh" content="2; URL='/next'">Wait`, { href: '/next' }],
  ['<meta http-equiv="refresh" content="300; url=/next">Wait', undefined],
  [
    `<script>window.onload = function () { location.replace("https:\\/\\/id.test/a?b=1\\u0026c") }</script>`,
    { href: 'https://id.test/a?b=1&c' },
  ],
  ['<script>if (!localStorage.token) location = "/login"</script>', undefined],
  [
    '<body onload="document.forms[0].submit()"><form method="post" action="/acs"><input type="hidden" name="a" value="b">',
    { href: '/acs', form: [['a', 'b']] },
  ],
  ['<form method="post"><input type="hidden" name="a"><button>Allow</button></form>', undefined],
])('finds where %s leads', (html, onward) => {
  const tree = parseHtml(html);
  expect(onwardOf(tree, factsOf(tree))).toEqual(onward);
});
