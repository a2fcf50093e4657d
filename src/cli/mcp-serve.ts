import { once } from 'node:events';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { createServer } from '../mcp/server.js';
import { Services } from '../mcp/services.js';
import type { Terminal } from './terminal.js';

export async function serve(terminal: Terminal): Promise<void> {
  const home = terminal.home.as({ actor: 'mcp' });
  // Bad settings stop the start, where a person sees it, and not the first call.
  void home.settings;
  const services = new Services();
  const server = serveStdio(() => createServer(home, services));
  await Promise.race([once(terminal.stopSignal(), 'abort'), once(process.stdin, 'end'), once(process.stdin, 'close')]);
  await server.close();
}
