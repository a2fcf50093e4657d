import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { Client as OlderClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport as OlderTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport as OlderHttpTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { onTestFinished } from 'vitest';
import { CLI } from './cli.js';
import { BASE_ENV } from './homes.js';

export const CLIENTS = {
  'client 2': [Client, StdioClientTransport, {}],
  'client 2, stateless revision': [
    Client,
    StdioClientTransport,
    { versionNegotiation: { mode: { pin: '2026-07-28' } } },
  ],
  'sdk 1': [OlderClient, OlderTransport, {}],
};

/** `call` returns a tool's structured result, which the client has checked against the tool's output schema. */
export async function connected(client, transport) {
  await client.connect(transport);
  onTestFinished(() => client.close());
  const agent = {
    client,
    tools: (await client.listTools()).tools,
    transcript: '',
    async call(name, args = {}) {
      const result = await client.callTool({ name, arguments: args });
      agent.transcript += JSON.stringify(result);
      if (!result.structuredContent) throw new Error(result.content[0].text);
      return result.structuredContent;
    },
  };
  return agent;
}

/** An official client on a machine's stdio server. */
export async function connectAgent(machine, { args = [], env = {}, kind = 'client 2' } = {}) {
  const [ClientClass, Transport, options] = CLIENTS[kind];
  const transport = new Transport({
    command: process.execPath,
    args: [CLI, 'mcp', ...args],
    env: { ...BASE_ENV, ...machine.env, ...env },
    stderr: 'pipe',
  });
  transport.stderr.on('data', (text) => {
    machine.transcript += text;
  });
  return Object.assign(await connected(new ClientClass({ name: 'test', version: '1' }, options), transport), {
    transport,
  });
}

export async function startHttpServer(machine, options) {
  const [, address] = await machine.start(['mcp', '--http', '0'], options).waitFor(/listening on (\S+)/);
  return `http://${address}/mcp`;
}

export function connectOverHttp(url, token, kind = 'client 2') {
  const [ClientClass, , options] = CLIENTS[kind];
  const Transport = ClientClass === Client ? StreamableHTTPClientTransport : OlderHttpTransport;
  const requestInit = { headers: { authorization: `Bearer ${token}` } };
  return connected(
    new ClientClass({ name: 'test', version: '1' }, options),
    new Transport(new URL(url), { requestInit }),
  );
}
