import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Matcher } from '../../../src/store/redact/matcher.js';
import { Redactor } from '../../../src/store/redact/redactor.js';
import { SeenTokens } from '../../../src/store/redact/seen-tokens.js';
import { machine } from '../../support/cli.js';
import { homeDir, openHome, signIn, tempDir } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { serve } from '../../support/servers.js';

const USER = 'BROWSER_CRED_APP_USER';

function hiding(secrets, ...tokens) {
  const [matcher, seen] = [
    new Matcher(Object.entries(secrets).map(([label, value]) => ({ label, value }))),
    new SeenTokens(),
  ];
  seen.add(tokens);
  return new Redactor(() => matcher, seen);
}

it("keeps uids and roles, and hides the same characters in the page's words", () => {
  const lines = (shown) => ({
    snapshot: `uid=12 link "uid=${shown}"\n uid=120 text "a\\nuid=${shown}"`,
    changes: `+ uid=312 link "${shown}"\n- link`,
    message: 'uid=12 is stale',
    sha256: 'ab12',
  });
  expect(hiding({ A: '12', B: 'link' }).json(lines('12'))).toEqual(lines('[REDACTED:A]'));
});

it('keeps a command whole, but for a value in the part of an address that a site may have chosen', () => {
  const redactor = hiding({ [USER]: 'harbourmaster', A: 'log', B: '80' }, '482193');
  const command = (host, path) => `cookieferry login http://${host}:8080/harbourmaster/${path} --user harbourmaster`;
  const message = redactor.seen.own.add(command('482193.test', 'log'));
  expect(redactor.json({ message: `log: ${message}`, content: message })).toEqual({
    message: `[REDACTED:A]: ${command('[REDACTED:session].test', '[REDACTED:A]')}`,
    content: expect.not.stringContaining('harbourmaster'),
  });
});

it('hides a value in the name of a header', () => {
  expect(hiding({}, 'k3j9x7').json({ headers: { 'x-total-k3j9x7': '1', id: 'k3j9x7' } }).headers).toEqual({
    'x-total-[REDACTED:session]': '1',
    id: '[REDACTED:session]',
  });
});

it('gives the true path and checksum of a saved file, whose name holds no token', async () => {
  const token = 'k3J9x7Qp';
  const headers = { 'content-type': 'text/csv', 'content-disposition': `attachment; filename="${token}.csv"` };
  const site = await serve({ '*': { headers, body: 'x,y' } });
  const folder = join(tempDir(), 'harbourmaster');
  const home = homeDir({ network: { allow_private: ['127.0.0.1'] } });
  signIn(openHome({ home }), site.host, token);
  const box = machine(home, { COOKIEFERRY_FILES: folder, [USER]: 'harbourmaster', BROWSER_CRED_APP_PASS: 'e' });
  const saved = await (await connectAgent(box)).call('download_file', { url: `${site.origin}/a.csv` });
  const { stdout } = await box.run(['download', `${site.origin}/a.csv`, '--output', folder]);
  expect(saved.sha256).toMatch(/^[\da-f]{64}$/);
  for (const path of [saved.path, stdout.trim()])
    expect([existsSync(path), path.includes(token)]).toEqual([true, false]);
});
