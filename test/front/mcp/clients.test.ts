import Ajv from 'ajv';
import { expect, it } from 'vitest';
import { machine, runProgram } from '../../support/cli.js';
import { homeDir } from '../../support/homes.js';
import { connectAgent } from '../../support/mcp.js';
import { need } from '../../support/needs.js';
import { pinned, serve } from '../../support/servers.js';

const SHELL = {
  DISPLAY: ':7',
  NO_PROXY: 'a "b" \\c',
  HTTPS_PROXY: 'http://alice:proxy-secret@proxy.example:3128',
  BROWSER_CRED_APP_PASS: 'app-secret',
  COOKIE_VAULT_ENCRYPTION_KEY: 'e'.repeat(64),
};

it.each(['claude-code', 'claude-desktop', 'cursor', 'vscode', 'gemini', 'json'])(
  'prints for %s the variables that the server needs, and no secret',
  async (client) => {
    const { stdout, output } = await machine(homeDir(), SHELL).run(['mcp', 'config', client]);
    const { env } = JSON.parse(stdout)[client === 'vscode' ? 'servers' : 'mcpServers'].cookieferry;
    expect(env).toMatchObject({ COOKIEFERRY_LAST_DISPLAY: ':7', NO_PROXY: SHELL.NO_PROXY });
    expect(output).not.toMatch(/proxy-secret|app-secret|e{64}/);
  },
);

it('prints TOML for Codex that a real parser reads back, for stdio and for HTTP', async () => {
  need((await runProgram('python3', ['-c', 'import tomllib'])).code === 0, 'Python 3.11');
  const parse = 'import json, sys, tomllib; print(json.dumps(tomllib.load(sys.stdin.buffer)["mcp_servers"]))';
  async function printed(...flags) {
    const input = (await machine(homeDir(), SHELL).run(['mcp', 'config', 'codex', ...flags])).stdout;
    return JSON.parse((await runProgram('python3', ['-c', parse], { input })).stdout).cookieferry;
  }
  expect(await printed()).toMatchObject({ env: { NO_PROXY: SHELL.NO_PROXY } });
  expect(await printed('--http', '8000')).toEqual({
    url: 'http://127.0.0.1:8000/mcp',
    bearer_token_env_var: 'COOKIEFERRY_MCP_TOKEN',
  });
});

it('has schemas that a default Ajv compiles, marks content before giving it, and bounds a part in bytes', async () => {
  const site = await serve({ '/': '<p>漢字の文章がここに続きます。</p>'.repeat(5000) });
  const agent = await connectAgent(machine(homeDir({ network: pinned() })), { args: ['--tier', '3'] });
  for (const { inputSchema, outputSchema } of agent.tools)
    for (const schema of [inputSchema, outputSchema]) expect(() => new Ajv().compile(schema)).not.toThrow();
  const page = await agent.call('scrape_page', { url: site.origin });
  expect(Object.keys(page).filter((key) => key === 'trust' || key === 'content')).toEqual(['trust', 'content']);
  expect(Buffer.byteLength(page.content)).toBeLessThanOrEqual(32_000);
  expect(page.content.length).toBeGreaterThan(5000);
});
