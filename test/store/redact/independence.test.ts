// Each call is made with two hidden values that differ in their letters and their length, and must give one result.
import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { expect, it } from 'vitest';
import { loginThenCapture } from '../../../src/use/actions/capture-tools.js';
import { sendRequest } from '../../../src/use/api/api-request.js';
import { withShortCaptions } from '../../../src/use/read/paging.js';
import { acting } from '../../support/acting.js';
import { openHome, signIn, tempDir } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { serve } from '../../support/servers.js';

const VALUES = ['aq7:Kx92*Lm4Zt', 'bw3|Hv58Rn1@Yc6..Pd0Jf4Gs8Tb2'];

/** `run` gets each value in turn, while the site's routes show it. Gives the one result. */
async function sameForBoth(routes, run) {
  let value;
  const site = await serve({ '*': (request) => routes(value, request) });
  const results = [];
  for (value of VALUES) results.push(JSON.stringify(await run(site, value), (key, one) => (key === 'page' ? '' : one)));
  expect(results[1]).toBe(results[0]);
  return JSON.parse(results[0]);
}

const withSecret = (site, value, env = {}) => acting([site.origin], { env: { BROWSER_CRED_APP_PASS: value, ...env } });

it('pages a text alike in each mode and style of links', async () => {
  const page = (value) => `<title>${value}</title><p>Key ${value} <a href="/k?v=${encodeURIComponent(value)}">here</a>`;
  const parts = await sameForBoth(page, (site, value) => {
    const { home, scrape } = scraping();
    signIn(home, site.host, value);
    const ways = [{ mode: 'raw' }, { mode: 'page', links: 'relative' }, { links: 'none' }, { offset: 9 }];
    return Promise.all(ways.map((way) => scrape(site.origin, { render: 'never', maxLength: 14, ...way })));
  });
  expect(parts[2]).toMatchObject({ content: 'Key [REDACTED:', nextOffset: 14 });
});

it('gives no length or hash of a text that holds a hidden value, or may', async () => {
  const answer = (value, { path, headers }) => {
    const body = JSON.stringify({ key: path === '/plain' ? 'none' : value });
    const etag = `"${createHash('md5').update(body).digest('hex')}"`;
    if (headers['if-none-match']) return { status: 304, headers: { etag } };
    return { body, headers: { 'content-type': 'application/json', 'content-length': body.length, etag } };
  };
  const results = await sameForBoth(answer, async (site, value) => {
    const { home, scraper } = scraping();
    signIn(home, site.host, value);
    const ways = [{}, { method: 'HEAD' }, { headers: { 'if-none-match': '*' } }, { url: `${site.origin}/plain` }];
    return home.redactor.json(
      await Promise.all(ways.map((way) => sendRequest(scraper, home, { url: site.origin, ...way }))),
    );
  });
  expect(results.map(({ headers }) => Object.keys(headers))).toEqual([[], [], [], ['etag']]);
});

it('searches, compares, edits and saves nothing of a hidden value on an open page', async () => {
  const page = (value, { path }) =>
    path === '/file'
      ? {
          body: 'x,y',
          headers: { 'content-type': 'text/csv', 'content-disposition': `attachment; filename="${value}.csv"` },
        }
      : `<title>${'x'.repeat(4086)}${value}</title><p role="alert">Key ${value}</p><p role="alert">Key a</p><p>Key aq</p>
        <select aria-label="Pick"><option>None<option value="${value}">Mine</select><a href="/file">File</a>
        <input aria-label="Shown" value="${value}"><form><input aria-label="Mail" type="email"><button>Send</button></form>`;
  const results = await sameForBoth(page, async (site, value) => {
    const { open, actions } = withSecret(site, value, { COOKIEFERRY_FILES: tempDir() });
    const opened = await open(site.origin);
    const steps = {
      opened,
      query: await actions.snapshot(opened.page, { query: 'Key aq7' }),
      wait: await actions.waitFor(opened.page, 'Key aq7', 1),
      option: await opened.fill(/combobox "Pick"/, VALUES[0]),
      key: await opened.click(/textbox "Shown"/).then(() => opened.press('Backspace')),
      mail: await opened.fill(/textbox "Mail"/, '$BROWSER_CRED_APP_PASS').then(() => opened.click(/button "Send"/)),
    };
    const file = basename((await opened.click(/link "File"/)).downloads[0].path);
    return { file, ...Object.fromEntries(Object.entries(steps).map(([name, one]) => [name, withShortCaptions(one)])) };
  });
  expect(results).toMatchObject({
    file: 'REDACTED_BROWSER_CRED_APP_PASS_.csv',
    option: { reason: 'not_actionable' },
    key: { reason: 'secret_field' },
    mail: { changes: expect.stringContaining('not a valid email') },
  });
});

it('lets no list search a hidden value by its first letters', async () => {
  const page = (value) => `<select aria-label="Keys"><option>None<option>${value}</select>
    <ul role="listbox" aria-label="Own" tabindex="0"><li role="option">${value}</ul>
    <select aria-label="Plain"><option>None<option>apple</select>`;
  const results = await sameForBoth(page, async (site, value) => {
    const { press } = await withSecret(site, value).open(site.origin);
    const typed = [];
    for (let lists = 3; lists > 0; lists--) typed.push(await press('Tab').then(() => press('a')));
    return typed;
  });
  const refused = { reason: 'secret_field' };
  expect(results).toMatchObject([refused, refused, { changes: expect.stringContaining('value="apple"') }]);
});

it('shows and finds nothing of a value that markup breaks up', async () => {
  const page = (value) => {
    const pieces = value.match(/.{1,4}/g);
    return `<p>Key ${pieces.join('<wbr>')} ends</p><p>Or <b>${pieces.join('</b><b>')}</b></p><h2>${pieces.join('<wbr>')}</h2>
      <button>Under</button><div style="position: fixed; inset: 0"><b>${pieces.join('</b><b>')}</b></div>`;
  };
  const [text, wait, click] = await sameForBoth(page, async (site, value) => {
    const { open, actions } = withSecret(site, value);
    const opened = await open(site.origin);
    return [await opened.text(), await actions.waitFor(opened.page, 'Key aq', 1), await opened.click(/Under/), opened];
  });
  expect(text).toMatch(/"Key \[REDACTED:BROWSER_CRED_APP_PASS\]"\n.*"ends"/);
  expect([wait.reason, click.reason]).toEqual(['text_not_found', 'not_actionable']);
});

it('matches no selector against a hidden value, however it is spelt', async () => {
  const form = (value, { method }) =>
    method === 'POST'
      ? 'Refused'
      : `<form method="post"><input type="hidden" value="${value}"><input name="account"></form>`;
  const reasons = await sameForBoth(form, async (site, value) => {
    const { tasks, home } = withSecret(site, value);
    const request = { loginUrl: site.origin, targetUrl: site.origin, service: 'APP' };
    const found = [];
    for (const username of ['[value^=a] + input', ':has([*|\\76 alue*="Q7" i]) > [name]', '[value^=a', '[name^=acc]'])
      found.push((await loginThenCapture(tasks, { home }, { ...request, selectors: { username } })).reason);
    return found;
  });
  expect(reasons).toEqual(['no_login_form', 'no_login_form', 'bad_selector', 'login_refused']);
});

it('prints a command that works although it holds a user name', () => {
  const home = openHome({ env: { BROWSER_CRED_APP_USER: 'admin', BROWSER_CRED_APP_PASS: 'log' } });
  const command = home.command('login', 'https://admin.example.com/admin/');
  expect(home.redactor.text(`admin: ${command}`)).toBe(`[REDACTED:BROWSER_CRED_APP_USER]: ${command}`);
});
