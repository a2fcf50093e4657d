import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { loginThenCapture } from '../../../src/use/actions/capture-tools.js';
import { acting } from '../../support/acting.js';
import { tempDir } from '../../support/homes.js';
import { serve } from '../../support/servers.js';

const hears = (word) => `onclick="event.stopPropagation(); top.document.title += ' ${word}'"`;
const SHIP = `<button id="ship" style="width: 200px; height: 40px" ${hears('ship')}>Ship</button>`;
const cancel = (style = '') =>
  `<button id="cancel" style="position: absolute; left: 0; top: 0; width: 400px; height: 200px; ${style}" ${hears('cancel')}>Cancel</button>`;
const shadow = (mode, inner, light = '') => `<div><template shadowrootmode="${mode}">${inner}</template>${light}</div>`;
const frame = (inner) => `<iframe srcdoc="${inner.replaceAll('"', '&quot;')}"></iframe>`;
const TICK = `type="checkbox" onchange="document.title += ' ship'"`;
const TALL = '<div style="height: 2000px"></div>';

/** Clicks what is named Ship on each page, and gives what the page heard, with the message of a refusal. */
async function clickEach(pages, pattern = /"Ship/) {
  const site = await serve({ '/': ({ query }) => `<!doctype html><title>Heard</title>${pages[query.get('page')]}` });
  const { actions, open } = acting([site.origin]);
  const page = await open(`${site.origin}/?page=`);
  const outcomes = {};
  for (const name of Object.keys(pages)) {
    await actions.navigate(page.page, `/?page=${name}`);
    const { message, warnings } = await page.click(pattern);
    outcomes[name] = [(await actions.snapshot(page.page)).title, message ?? warnings].filter(Boolean).join(': ');
  }
  return outcomes;
}
const each = (pages, value) => Object.fromEntries(Object.keys(pages).map((name) => [name, value]));

it('presses nothing when something else is under the pointer, and names that', async () => {
  const pages = {
    menu: SHIP + cancel(),
    'menu that the pointer opens': `${SHIP}${cancel('display: none')}<script>ship.onmouseover = () => cancel.style.display = ''</script>`,
    'over a frame': frame(SHIP) + cancel(),
    'frame over it': `${SHIP}<div style="position: absolute; left: 0; top: 0">${frame(cancel())}</div>`,
    'closed shadow tree': shadow('closed', SHIP + cancel()),
    'lets the pointer through': `${cancel()}<a href="#" style="position: relative; pointer-events: none" ${hears('ship')}>Ship</a>`,
    checkbox: `<input ${TICK} aria-label="Ship">${cancel()}`,
    'control that fills it': `<div role="group" aria-label="Ship" style="position: relative; width: 400px">Order${cancel()}</div>`,
  };
  expect(await clickEach(pages)).toEqual(
    each(pages, expect.stringMatching(/^Heard: .*button "Cancel".*nothing was pressed/)),
  );
});

it('finds the part of a target that is free', async () => {
  const row = (inner) =>
    `<div role="row" aria-label="Ship" style="width: 300px; text-align: center" ${hears('ship')}>a ${inner} b</div>`;
  const pages = {
    'partly covered': SHIP + cancel('width: 190px'),
    'under a sticky bar': `${TALL}${SHIP}${TALL}${cancel('position: fixed; height: 70vh')}`,
    'wrapped link': `<p style="width: 20ch; font-family: monospace">aaaaaaaaaaaaaaa <a href="#" ${hears('ship')}>Ship it</a> bbbbbbbbbbbbbbb</p>`,
    'row with a button': row(`<button ${hears('cancel')}>Delete</button>`),
    'row with a listener': row(`<span ${hears('cancel')}>Delete</span>`),
    'row with a closed tree': row(shadow('closed', `<button ${hears('cancel')}>Delete</button>`)),
    'heading that is a link': `<h2><a href="#" style="display: block" ${hears('ship')}>Ship</a></h2>`,
    'under a veil that lets the pointer through': SHIP + cancel('pointer-events: none'),
    'slotted text': shadow(
      'closed',
      `<button style="padding: 0; border: 0" ${hears('ship')}><slot></slot></button>`,
      'Ship',
    ),
    'slotted element': shadow(
      'closed',
      `<button style="padding: 0; border: 0" ${hears('ship')}><slot></slot></button>`,
      '<b>Ship</b>',
    ),
    'frame far down': TALL + frame(TALL + SHIP),
    'under its own decoration': `<style>#ship { position: relative } #ship::after { content: ''; position: absolute; inset: -5px }</style>${SHIP}`,
    'no box of its own': `<a href="#" ${hears('ship')}><span style="float: left">Ship</span></a>`,
    'live only under the pointer': `<style>p:not(:hover) button { pointer-events: none }</style><p>${SHIP}</p>`,
    'plain words': `<div ${hears('ship')}>Ship</div>`,
    'moved by the press': `<p id="note"></p>${SHIP}<script>ship.onmousedown = () => note.style.height = '100px'</script>`,
  };
  expect(await clickEach(pages)).toEqual(each(pages, 'Heard ship'));
});

it('keeps off any part that a listener on the document could take for a control', async () => {
  const row = (inner) => `<div role="row" aria-label="Ship" style="display: flex; width: 300px">${inner}</div>
    <script>document.onclick = ({ target }) => document.title += target.closest('.bin') ? ' cancel' : ' ship'</script>`;
  const cell = (width, inner, kind = '') => `<div class="${kind}" style="width: ${width}px">${inner}</div>`;
  const pages = {
    'room of its own': row(cell(120, 'Order') + cell(60, 'Remove', 'bin')),
    'no room but its words': row(cell(40, 'Order') + cell(260, 'Remove', 'bin')),
    'an icon before its words': row(cell(200, '<i>delete</i>', 'bin') + cell(100, 'Order')),
    'shown by the pointer': `<style>[role=row]:not(:hover) .bin { display: none }</style>${row(cell(120, 'Order') + cell(60, 'Remove', 'bin'))}`,
  };
  expect(await clickEach(pages)).toEqual(each(pages, 'Heard ship'));
});

it('presses an area of an image map, and not its neighbour', async () => {
  const map = (
    area,
  ) => `<img usemap="#m" style="border: 9px solid" src="data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' width='600' height='400'/>">
    <map name="m"><area ${area} href="#" alt="Ship" ${hears('ship')}><area shape="default" href="#" alt="Rest" ${hears('cancel')}></map>`;
  const pages = {
    rectangle: map('coords="20,20,30,30"'),
    'circle far down': TALL + map('shape="circle" coords="500,350,6"'),
    polygon: map('shape="poly" coords="100,100 140,100 140,104 104,104 104,140 100,140"'),
  };
  expect(await clickEach(pages)).toEqual(each(pages, 'Heard ship'));
});

it('gives the uid of the link that covers a heading', async () => {
  const site = await serve({
    '/': `<title>Heard</title><style>a::after { content: ''; position: absolute; inset: 0 }</style>
      <div style="position: relative"><h2>Pumps</h2><a href="#" ${hears('ship')}>More</a></div>`,
  });
  const { open, actions } = acting([site.origin]);
  const { page, click } = await open(site.origin);
  const [, uid] = /uid=(\d+) link "More"/.exec((await click(/heading/)).message);
  expect((await actions.click(page, uid, {})).title).toBe('Heard ship');
});

it('presses a control that was renamed only once it has given the new name', async () => {
  const pages = {
    'by the pointer': `${SHIP}<script>ship.onmouseover = () => ship.textContent = 'Cancel'</script>`,
    'by its label': `${SHIP}<script>ship.onmouseover = () => ship.ariaLabel = 'Cancel'</script>`,
    'a timer': `${SHIP}<script>let left = 1e6; (function tick() { ship.textContent = 'Ship in ' + left--; requestAnimationFrame(tick) })()</script>`,
    'a row that shows its buttons': `<style>div:not(:hover) button { display: none }</style><div role="link" ${hears('ship')}>Ship <button>Delete</button></div>`,
  };
  const site = await serve({ '/': ({ query }) => `<!doctype html><title>Heard</title>${pages[query.get('page')]}` });
  const { actions, open } = acting([site.origin]);
  const outcomes = [];
  for (const name of Object.keys(pages)) {
    const { page, uid } = await open(`${site.origin}/?page=${name}`);
    const target = await uid(/"Ship/);
    const first = await actions.click(page, target, {});
    outcomes.push([first.message, (first.message ? await actions.click(page, target, {}) : first).title]);
    await actions.close(page);
  }
  const told = (name) => [expect.stringMatching(`is now named "${name}", so nothing was pressed`), 'Heard ship'];
  expect(outcomes).toEqual([told('Cancel'), told('Cancel'), told('Ship in \\d+'), [undefined, 'Heard ship']]);
});

it('clicks while the list of a select is open', async () => {
  const site = await serve({
    '/': `<title>Heard</title><select><option>One<option>Two<option>Three</select><br>${SHIP}`,
  });
  const page = await acting([site.origin]).open(site.origin);
  await page.click(/combobox/);
  expect(await page.click(/Ship/)).toMatchObject({ status: 'ok', title: 'Heard ship' });
  expect(await page.text()).toContain('value="One"');
});

it('ticks a styled checkbox by its label or its decoration, and not by a link in the label', async () => {
  const pages = {
    'off the page': `<input id="box" ${TICK} style="position: absolute; left: -9999px">${TALL}<label for="box">I <a href="#" ${hears('terms')}>accept the terms</a> now</label>`,
    'under its label': `<input id="box" ${TICK} style="position: absolute; z-index: -1"><label for="box" style="padding: 20px">Yes</label>`,
    'beside its skin': `<p><span style="position: absolute; clip: rect(0 0 0 0)"><input id="box" ${TICK}></span><b style="display: block; width: 20px; height: 20px" onclick="box.click()"></b> Yes</p>`,
    'no label': `<span style="position: relative"><input id="box" ${TICK}><i style="position: absolute; inset: -5px" onclick="box.click()"></i></span>`,
  };
  expect(await clickEach(pages, /checkbox/)).toEqual(each(pages, 'Heard ship'));
});

it('keeps a press or a release from what arrives after the last check', async () => {
  const host = `<div id="host"></div><script>const root = host.attachShadow({ mode: 'closed' });
    root.innerHTML = \`${SHIP}${cancel('display: none')}\`;
    addEventListener('pointerdown', () => root.lastChild.style.display = '', true)</script>`;
  expect(
    await clickEach({
      press: host,
      release: `${SHIP}${cancel('display: none')}<script>ship.onmousedown = () => cancel.style.display = '';
        cancel.onmouseup = cancel.onclick</script>`,
    }),
  ).toEqual({
    press: expect.stringMatching(/^Heard: .*button "Cancel".*nothing was pressed/),
    release: expect.stringMatching(/^Heard: .*no whole click/),
  });
});

it('refuses the press that fill, an upload or a sign-in would make on something else', async () => {
  const site = await serve({
    '/': `<title>Heard</title><form method="post"><input name="user"><input type="password" name="password"><input type="checkbox">
      <button>Sign in</button></form>${cancel('width: 100vw')}`,
  });
  const files = tempDir();
  writeFileSync(`${files}/note.txt`, 'Hello');
  const { actions, open, tasks, home } = acting([site.origin], { env: { COOKIEFERRY_FILES: files } });
  const page = await open(site.origin);
  const results = [
    await page.fill(/checkbox/, 'true'),
    await actions.upload(page.page, await page.uid(/Sign in/), 'note.txt'),
    await loginThenCapture(tasks, { home }, { loginUrl: site.origin, targetUrl: site.origin, service: 'APP' }),
  ];
  for (const result of results)
    expect(result).toMatchObject({ reason: 'not_actionable', message: expect.stringContaining('button "Cancel"') });
  expect((await actions.snapshot(page.page)).title).toBe('Heard');
  expect(site.requests.filter(({ method }) => method === 'POST')).toEqual([]);
});
