// The MCP servers that the benchmark compares, each started by the official client over stdio.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { onTestFinished } from 'vitest';
import { toStorageState } from '../../src/signin/cookie-files/formats/playwright.js';
import { CLI } from '../support/cli.js';
import { BASE_ENV, OFFLINE_BROWSER, tempDir } from '../support/homes.js';
import { PLAYWRIGHT_OPTIONS } from '../support/playwright.js';

const PEER = fileURLToPath(new URL('../../node_modules/@playwright/mcp/cli.js', import.meta.url));

async function spawnServer(args, cwd) {
  const transport = new StdioClientTransport({ command: process.execPath, args, env: BASE_ENV, cwd, stderr: 'ignore' });
  const client = new Client({ name: 'bench', version: '1' });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const call = async (name, input) => (await client.callTool({ name, arguments: input })).content[0].text;
  return { call, pid: transport.pid, close: () => client.close() };
}

export const spawnOurs = (home, cli = CLI) => spawnServer([cli, 'mcp', '--home', home.directory]);

/** Playwright MCP, signed in with the same session. */
export async function spawnPeer(session) {
  const folder = tempDir();
  const browser = {
    browserName: 'chromium',
    isolated: true,
    contextOptions: { storageState: toStorageState(session).state },
    launchOptions: {
      executablePath: PLAYWRIGHT_OPTIONS.executablePath,
      args: OFFLINE_BROWSER,
      headless: true,
      chromiumSandbox: process.getuid() !== 0,
    },
  };
  writeFileSync(join(folder, 'peer.json'), JSON.stringify({ browser }));
  const server = await spawnServer([PEER, '--config', join(folder, 'peer.json')], folder);
  return {
    ...server,
    /** A page that scripts draw may not show `text` at once. */
    async read(url, text = '') {
      let shown = await server.call('browser_navigate', { url });
      do shown += await server.call('browser_snapshot', {});
      while (!shown.includes(text));
      return shown;
    },
  };
}
