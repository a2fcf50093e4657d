import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { encodingsOf, PASSWORD, uidIn } from '../support/acting.js';
import { startWiki } from '../support/apps.js';
import { machine } from '../support/cli.js';
import { contentsOf, homeDir } from '../support/homes.js';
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
