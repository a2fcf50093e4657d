import { label } from '../config/fields.js';
import { checked } from '../config/settings.js';
import { clientConfig } from '../mcp/client-config.js';
import type { Client } from '../mcp/clients.js';
import { createToken, listTokens, revokeToken } from '../vault/access-tokens.js';
import { columns, type Terminal } from './terminal.js';

export function config(terminal: Terminal, { http }: { http?: string | true }, client: Client): void {
  const { snippet, text, where, warnings } = clientConfig(terminal.home, client, http);
  terminal.say(where);
  terminal.resultToPaste(snippet, text);
  for (const warning of warnings) terminal.warn(warning);
}

export function create(terminal: Terminal, options: { name?: string }, name = options.name): void {
  const created = createToken(terminal.home, checked('--name', label.optional(), name));
  terminal.resultToPaste(created, created.token);
  terminal.say(
    `This token (id ${created.id}) acts as ${created.user} at tier ${created.tier}. It is not stored and cannot be shown again.`,
  );
}

export function list(terminal: Terminal): void {
  const tokens = listTokens(terminal.home);
  const rows = tokens.map(({ id, name = '', tenant, user, tier, createdAt }) => [
    id,
    name,
    tenant,
    user,
    tier,
    createdAt,
  ]);
  terminal.result(
    tokens,
    rows.length > 0
      ? columns([['ID', 'NAME', 'TENANT', 'USER', 'TIER', 'CREATED'], ...rows])
      : 'No tokens. Make one: cookieferry mcp token create',
  );
}

export function revoke(terminal: Terminal, _: object, id: string): void {
  const token = revokeToken(terminal.home, id);
  terminal.result({ status: 'ok', ...token }, `Revoked the token ${token.id}.`);
}
