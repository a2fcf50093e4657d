import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { encodingsOf, PASSWORD, uidIn } from '../support/acting.js';
import { signInToWiki, startWiki } from '../support/apps.js';
import { machine } from '../support/cli.js';
import { contentsOf, homeDir, openHome, tempDir } from '../support/homes.js';
import { connectAgent } from '../support/mcp.js';

it("changes a setting in DokuWiki's admin pages by references alone, and the password shows nowhere", async () => {
  const wiki = await startWiki({ password: PASSWORD, inject: '' });
  const server = machine(homeDir(), { BROWSER_ALLOWED_ORIGINS: wiki.origin, BROWSER_CRED_WIKI_USER: 'admin' });
  await server.run(['secret', 'set', 'BROWSER_CRED_WIKI_PASS'], { input: PASSWORD });
  const agent = await connectAgent(server, { args: ['--tier', '2'] });
  const { page } = await agent.call('new_page', { url: wiki.page('do=login') });
  const act = async (tool, args) => {
    const result = await agent.call(tool, { page, ...args });
    expect(result, tool).toMatchObject({ status: 'ok', trust: 'untrusted-external-content' });
    return result;
  };
  const look = async () => (await act('take_snapshot', { max_length: 1e6 })).snapshot;

  const form = await look();
  const elements = [
    [/textbox "Username"/, 'USER'],
    [/textbox "Password"/, 'PASS'],
  ].map(([field, name]) => ({ uid: uidIn(form, field), value: `$BROWSER_CRED_WIKI_${name}` }));
  await act('fill_form', { elements });
  await look();
  expect((await agent.client.callTool({ name: 'take_screenshot', arguments: { page } })).content[1]).toMatchObject({
    type: 'image',
    data: expect.stringMatching(/^iVBOR/),
  });
  await act('click', { uid: uidIn(form, /button "Log In"/) });

  await act('navigate_page', { url: wiki.page('do=admin&page=config') });
  const settings = await look();
  await act('fill', { uid: uidIn(settings, /textbox "Wiki title/), value: 'New harbour' });
  await act('fill', { uid: uidIn(settings, /textbox "Tagline/), value: '$BROWSER_CRED_WIKI_PASS' });
  await act('click', { uid: uidIn(settings, /button "Save"/) });
  await act('wait_for', { text: 'Settings updated' });
  expect(readFileSync(`${wiki.directory}/local.php`, 'utf8')).toContain("'New harbour'");
  expect(await look()).toContain('[REDACTED:BROWSER_CRED_WIKI_PASS]');
  expect((await act('close_page')).summary).toMatchObject({ formsSubmitted: 2, signIn: 'succeeded' });

  const captured = await agent.call('login_then_capture', {
    loginUrl: wiki.page('do=login'),
    targetUrl: wiki.page('id=members'),
    service: 'wiki',
    mode: 'raw',
  });
  expect(captured.content).toMatch(/REDACTED:BROWSER_CRED_WIKI_PASS.*Petrel/s);
  expect(await server.json('audit')).toContainEqual(
    expect.objectContaining({
      event: 'fill',
      outcome: 'ok',
      url: `${wiki.origin}/doku.php`,
      field: expect.stringContaining('Password'),
      placeholder: expect.stringContaining('$BROWSER_CRED_WIKI_PASS'),
    }),
  );
  const everything = agent.transcript + server.transcript + Buffer.from(contentsOf(server.home), 'latin1');
  for (const encoded of encodingsOf(PASSWORD)) expect(everything).not.toContain(encoded);
});

async function wikiAgent(tier) {
  const [wiki, files] = [await startWiki({ members: 19 }), tempDir()];
  const home = openHome({ config: { network: { allow_private: [wiki.host] } } });
  await signInToWiki(home, wiki);
  const server = machine(home.directory, { BROWSER_ALLOWED_ORIGINS: wiki.origin, COOKIEFERRY_FILES: files });
  return { wiki, files, server, agent: await connectAgent(server, { args: ['--tier', tier] }) };
}

it('edits a user in 7 calls and 12,000 characters, past a refusal, and then uploads a file and gets it back', async () => {
  const { wiki, files, agent } = await wikiAgent('2');
  const told = [];
  async function act(name, input) {
    const { content, structuredContent: result } = await agent.client.callTool({ name, arguments: input });
    told.push(content[0].text);
    expect(result.status, content[0].text).toBe('ok');
    return result;
  }
  const { page } = await act('new_page', { url: wiki.page('do=admin&page=usermanager'), session: true });
  const { snapshot } = await act('take_snapshot', { page, query: 'crew7@' });
  const form = (await act('click', { page, uid: uidIn(snapshot, /link "crew7"/) })).changes;
  const elements = [
    { uid: uidIn(form, /textbox.*value="user"/), value: 'user,pilots' },
    { uid: uidIn(form, /textbox.*value="crew7"/), value: 'crew8' },
  ];
  await act('fill_form', { page, elements });
  const refused = await act('click', { page, uid: uidIn(form, /button "Save Changes"/) });
  expect(refused.changes).toMatch(/^! error ".*already exists/);
  expect(refused.warnings).toEqual([expect.stringContaining('may have refused')]);
  await act('fill', { page, uid: uidIn(refused.changes, /textbox.*value="user,pilots"/), value: 'user,pilots,tugs' });
  const saved = await act('click', { page, uid: uidIn(refused.changes, /button "Save Changes"/) });
  expect([saved.changes, saved.warnings]).toEqual([expect.stringMatching(/^! alert "User updated/), undefined]);
  expect(readFileSync(`${wiki.directory}/users.auth.php`, 'utf8')).toMatch(/^crew7:.*:user,pilots,tugs$/m);
  expect([told.length, told.join('').length < 12_000]).toEqual([7, true]);

  const bytes = randomBytes(300_000);
  writeFileSync(`${files}/chart.zip`, bytes);
  // The later rounds are refused as duplicates. They leave garbage, whose collection must not crash the page.
  for (let round = 0; round < 3; round++) {
    await act('navigate_page', { page, url: '?do=media&tab_files=upload' });
    const uploader = (await act('take_snapshot', { page, query: 'Select files' })).snapshot;
    const { changes } = await act('upload_file', { page, uid: uidIn(uploader, /button/), file: 'chart.zip' });
    expect(changes).toContain('chart.zip');
    const buttons = (await act('take_snapshot', { page, query: 'button "Upload"' })).snapshot;
    await act('click', { page, uid: uidIn(buttons, /button "Upload"/) });
  }
  const back = await act('download_file', { url: `${wiki.origin}/lib/exe/fetch.php?media=chart.zip` });
  expect(back).toMatchObject({
    path: `${files}/chart-2.zip`,
    sha256: createHash('sha256').update(bytes).digest('hex'),
  });
  expect(readFileSync(back.path).equals(bytes)).toBe(true);
});

it("lands a write to DokuWiki's API at tier 2, and denies it at tier 1", async () => {
  const { wiki, server, agent } = await wikiAgent('1');
  const values = ['<string>notes</string>', '<string>Low water at six.</string>', '<struct></struct>'];
  const write = {
    url: `${wiki.origin}/lib/exe/xmlrpc.php`,
    method: 'POST',
    headers: { 'Content-Type': 'text/xml' },
    body: `<?xml version="1.0"?><methodCall><methodName>wiki.putPage</methodName><params>${values.map((value) => `<param><value>${value}</value></param>`).join('')}</params></methodCall>`,
  };
  const stored = () => readFileSync(`${wiki.directory}/data/pages/notes.txt`, 'utf8');
  expect(await agent.call('http_request', write)).toMatchObject({ status: 'denied', reason: 'tier' });
  expect(stored).toThrow(/ENOENT/);
  const writer = await connectAgent(server, { args: ['--tier', '2'] });
  expect(await writer.call('http_request', write)).toMatchObject({ status: 'ok', authenticated: true });
  expect(stored()).toBe('Low water at six.');
});
