import { once } from 'node:events';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { formatHostPort, isLoopback } from '../../../base/address.js';
import { parseSiteFlag } from '../../../store/session/reach/site-limit.js';
import { createServer } from '../../mcp/server.js';
import { Services } from '../../mcp/shared-parts.js';
import type { Terminal } from '../terminal/terminal.js';

export async function serve(
  terminal: Terminal,
  { http, allowHost = [], site }: { http?: string | true; allowHost?: string[]; site?: string[] },
): Promise<void> {
  const home = terminal.home.as({ actor: 'mcp' });
  // Bad settings stop the start, where a person sees it, and not the first call.
  void home.settings;
  const sites = site?.map(parseSiteFlag);
  const services = new Services();
  const stopped = once(terminal.stopSignal(), 'abort');
  if (http) {
    const { address, url, close } = await (await import('../../mcp/http.js')).serveHttp(
      home,
      services,
      http === true ? undefined : http,
      allowHost,
      sites,
    );
    terminal.write('stdout', `listening on ${formatHostPort(address)}`);
    terminal.say(`The endpoint is ${url}. Clients need a token from: ${home.command('mcp', 'token', 'create')}`);
    if (!isLoopback(address.host))
      terminal.warn('This is plain HTTP, so tokens and pages are safe only inside a VPN or behind TLS.');
    await stopped;
    await close();
  } else {
    if (process.stdin.isTTY)
      terminal.say(
        `This is an MCP server, and it is waiting for a client such as Claude Code to talk to it. A client starts it by itself, so you need not. Press Ctrl-C, and to set a client up run: ${home.command('mcp', 'config', 'claude-code')}`,
      );
    const server = serveStdio(() => createServer(home, services, { sites }));
    await Promise.race([stopped, once(process.stdin, 'end'), once(process.stdin, 'close')]);
    await server.close();
  }
  await terminal.finishUp();
  await services.close();
}
