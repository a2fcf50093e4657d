import { expect, it } from 'vitest';
import { acting } from '../../support/acting.js';
import { serve } from '../../support/servers.js';

const SECRETS = ['wwwwmmmm01', 'ilil-tjtj-7171-ilil-tjtj'];
const PINS = ['80808080', '171717171717'];
const env = Object.fromEntries([...SECRETS, ...PINS].map((value, index) => [`BROWSER_CRED_S${index}_TOKEN`, value]));

const PLACES = {
  'behind a modal dialog': (v) => `<p>Key ${v} here</p><dialog id="box">Sure?</dialog><script>box.showModal()</script>`,
  'in the top layer': (v) => `<div popover id="box">${v}</div><script>box.showPopover()</script>`,
  'inert and hidden from readers': (v) =>
    `<p inert><code>${v}</code> after</p><p aria-hidden="true">${v} <b>bold</b></p>`,
  split: (v) => `<p><b>${v.slice(0, 4)}</b><i>${v.slice(4)}</i> after</p><p>${v.slice(0, 5)}<wbr>${v.slice(5)}</p>`,
  'among markup': (v) => `<p>Order <b>42</b> by ${v} <i>${v}</i> and<br>${v} paid</p>`,
  'letter by letter': (v) => `<p>${[...v].map((letter) => `<span>${letter}</span>`).join('')} after</p>`,
  'over two lines': (v) => `<p>${v.slice(0, 4)}<br>\n${v.slice(4)}</p>`,
  fields: (v) =>
    `<div inert><input value="${v}"><input type="password" value="${v}"><input placeholder="${v}"><textarea>${v}</textarea><input type="button" value="${v}"> after</div>`,
  selects: (v) =>
    `<div inert><select><option>${v}</select><select size="2"><option label="${v}">x</select> after</div>`,
  generated: (v) =>
    `<style>p::after { content: attr(title) } li::marker { content: "${v}" } b::after { content: "${v.slice(4)}" }</style><p title="${v}">Key </p><li>item</li><b>${v.slice(0, 4)}</b>`,
  'closed shadow tree': (v) =>
    `<div aria-hidden="true"><template shadowrootmode="closed"><p>${v}</p><slot></slot></template>${v}</div><div><template shadowrootmode="closed">${v}</template></div>`,
  frame: (v) => `<iframe aria-hidden="true" sandbox srcdoc="<p>${v}"></iframe>`,
  svg: (v) =>
    `<svg aria-hidden="true"><text y="20">${v}</text><symbol id="s"><text y="60">${v}</text></symbol><use href="#s"/></svg>`,
  styled: (v) =>
    `<style>p::first-letter { font-size: 40px } p::first-line { font-size: 20px } h1 { letter-spacing: 3px !important; transition: all 9s }</style><h1 style="text-transform: uppercase">${v}</h1><p>${v}</p>`,
  'where styles are forbidden': (v) =>
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'"><p inert>${v}</p>`,
  'a number in JSON': (v) => `<pre>{"pin":${PINS[SECRETS.indexOf(v)]}}</pre>`,
  'broken image': (v) => `<img src="/none" alt="${v}"> after`,
  'in a table': (v) => `<table border><tr><td>${v}<td>after</table><details open><summary>${v}</summary>${v}</details>`,
};

async function photographer(pageOf) {
  const site = await serve({
    '/': ({ query }) => `<!doctype html>${pageOf(query.get('page'), query.get('value') ?? '')}`,
  });
  const { actions, open } = acting([site.origin], { env });
  const opened = await open(site.origin);
  const shoot = async (name, value) => {
    await actions.navigate(opened.page, `/?page=${name}&value=${value}`);
    return actions.screenshot(opened.page);
  };
  return { ...opened, actions, shoot };
}

it('gives a picture that depends on neither the letters nor the width of a secret, wherever that is drawn', async () => {
  const { shoot } = await photographer((name, value) => PLACES[name]?.(value));
  const faults = [];
  for (const name of Object.keys(PLACES)) {
    const [one, other] = [await shoot(name, SECRETS[0]), await shoot(name, SECRETS[1])];
    if (!one.png || one.png !== other.png) faults.push(`${name}: ${one.message ?? other.message ?? 'differs'}`);
  }
  expect(faults).toEqual([]);
});

it('shows the words around a secret, and leaves the document as it was', async () => {
  const { shoot, actions, page } = await photographer(
    (word, value) => `<title>Same</title><p contenteditable>${word} ${value}</p><script>
      new MutationObserver(() => document.title = 'Changed').observe(document.querySelector('p'), { attributes: true, subtree: true, childList: true, characterData: true });
      onkeydown = () => document.title += document.adoptedStyleSheets.length</script>`,
  );
  expect((await shoot('Old', SECRETS[0])).png).not.toBe((await shoot('New', SECRETS[0])).png);
  expect((await actions.press(page, 'Escape', {})).title).toBe('Same0');
});

it('draws each word beside inline markup, and a bar for each of two secrets in a row', async () => {
  const pages = {
    first: (v, word) => `<p>${word} <b>42</b> by ${v} <i>now</i> paid</p>`,
    middle: (v, word) => `<p>Order <b>42</b> ${word} ${v} <i>now</i> paid</p>`,
    last: (v, word) => `<p>${v} <b>42</b> by<br><img width="9" height="9"> ${word}</p>`,
    second: (v, word) => `<p>${v}</p><p>${word === 'Old' ? v : ''}</p>`,
  };
  const { shoot } = await photographer((name, word) => pages[name]?.(SECRETS[0], word));
  for (const name of Object.keys(pages)) {
    const [one, other] = [await shoot(name, 'Old'), await shoot(name, 'New')];
    expect([name, typeof one.png, one.png === other.png]).toEqual([name, 'string', false]);
  }
});

it.each([
  [
    'the bubble that quotes an invalid field',
    (v) => `<form><input type="email" value="${v}"><button>Open</button></form>`,
  ],
  ['the open list of a select', (v) => `<select aria-label="Open"><option>None<option>${v}</select>`],
])('masks %s', async (_, pageOf) => {
  const { actions, page, click } = await photographer((_, value) => pageOf(value));
  const shots = [];
  for (const secret of SECRETS) {
    await actions.navigate(page, `/?value=${secret}`);
    await click(/"Open"/);
    shots.push((await actions.screenshot(page)).png);
  }
  expect([typeof shots[0], shots[0] === shots[1]]).toEqual(['string', true]);
});

it('gives no picture when a mask does not hold', async () => {
  const pages = {
    text: (v) => `<p style="font-size-adjust: none !important">${v}</p>`,
    field: (v) => `<input value="${v}" style="filter: none !important">`,
  };
  const { shoot } = await photographer((name, value) => pages[name]?.(value));
  for (const name of Object.keys(pages)) {
    const { reason, png } = await shoot(name, SECRETS[0]);
    expect([reason, png]).toEqual(['cannot_mask', undefined]);
  }
});
