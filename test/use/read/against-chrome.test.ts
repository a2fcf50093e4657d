import { expect, it } from 'vitest';
import { differences, NO_DIFFERENCE } from '../../support/chrome-view.js';
import { newPlaywrightPage } from '../../support/playwright.js';
import { scraping } from '../../support/scraping.js';
import { serve } from '../../support/servers.js';

const css = (body) => ({ headers: { 'content-type': 'text/css' }, body });

const PAGES = {
  '/soup': `<table><tr><td>Tern<b>s</div><td>5<th>Skua</table>loose<p>one<i>two<p>three</i></span>four<![CDATA[ gone > kept ]]>
    <table>fostered<tr><td>cell</table><script><!-- <script></script> not shown --></script><a href=/1>first <a href=/2>second</a>`,
  '/apart': `<style>.row { display: flex; gap: 9px } .pill { display: inline-block; padding: 4px } .own { display: block } x-cell { margin: 5px }</style>
    <p class=row><b>6,426</b><b>81</b><p><i class=pill>red</i><i class=pill>green</i><p>to<b>day</b><span class=own>night</span>fall
    <p><x-cell>12</x-cell><x-cell>340</x-cell><p>10<sup>3</sup> and 101<sub>2</sub><p><span>Hafen</span><span>meister</span>
    <table><tr><th>Who<th>Berths<tr><td>Ann<td>7<br>500<div>12</div><table><tr><td>1<td>2</table></table>`,
  '/form': `<select><option disabled>never<option>first<option>second</select><select multiple><option>admins<option>staff</select>
    <select size=3><option>listed</select><select><option selected>early<option selected label=shown>late</select>
    <input type=radio name=r checked><input type=radio name=r checked><input type=checkbox><input value=41 placeholder=hint>
    <input placeholder=empty><input type=hidden value=secret><textarea>two\nlines</textarea>`,
  '/hidden': `<link rel=stylesheet href=/site.css><link rel=stylesheet href=/print.css media=print>
    <style>#a.b { display: block } .c { display: none !important } @layer x { p.layered { display: none } } .layered { display: block }</style>
    <p class=off>a<p class="off on">b<p class=imported>c<p class=wide>d<p class=narrow>e<p class=printed>f<p id=a class="b off">g
    <p class=c style="display: block">h<p class=layered>i<div class=locked><p class=note>j</div><div><p class=note>k</div>
    <ul><li>l<li>m</ul><p class="md:hide">n<p data-state=closed>o<div class=nest><p>p</div><p class=ghost>q<p class=after>r<p>s`,
  '/states': `<style>.inv { visibility: hidden } .shut { max-height: 0; overflow: hidden }</style>
    <p class=shut>folded</p><table><tr><td>Ann<td class=inv>0<td>50</table><input type=number value="1,200"><input type=range max=10 value=50>`,
  '/markup': `<p># not a heading<p>1. not a list<p>*not* _emphasis_ [not](a-link) \`code\` &lt;b&gt;tag&lt;/b&gt; &amp;amp; \\*<p>a<br>===<br>| x |<br>|---|
    <ul><li>\`\`\`<li>&gt; quote</ul><p>[ref]: /x<p>after`,
};

it('says what Chrome draws, with no word, number or form value invented, fused or lost', async () => {
  const site = await serve({
    ...Object.fromEntries(Object.entries(PAGES).map(([path, html]) => [path, `<!doctype html>${html}`])),
    '/site.css':
      css(`@import url("more/other.css"); /* .on { display: none } */ .off { display: none } .off.on { display: block }
      @media (min-width: 60em) { .wide { display: none } } @media screen and (max-width: 600px) { .narrow { display: none } }
      .note { display: none } .locked > .note, a:hover + .note { display: block } li:not(:first-child) { display: none }
      @media (width >= 48rem) { .md\\:hide { display: none } } [data-state="closed"] { display: none } .nest { & p { display: none } }
      .ghost { visibility: hidden } .after::after { content: "}"; display: none }`),
    '/more/other.css': css('.imported { display: none }'),
    '/print.css': css('.printed { display: none }'),
  });
  const page = await newPlaywrightPage({ viewport: { width: 1280, height: 900 } });
  const { scrape } = scraping();
  for (const path of Object.keys(PAGES)) {
    await page.goto(site.origin + path);
    for (const render of ['never', 'always']) {
      const { content } = await scrape(site.origin + path, { mode: 'page', render });
      expect.soft(await differences(content, page), `${path} ${render}: ${content}`).toEqual(NO_DIFFERENCE);
    }
  }
});
