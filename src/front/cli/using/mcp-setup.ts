import { ambiguityOf, parseDuration } from '../../../base/durations.js';
import { usageError } from '../../../base/errors.js';
import { DAY } from '../../../base/time.js';
import { label } from '../../../store/config/fields.js';
import { checked } from '../../../store/config/settings.js';
import { nameOfLimit, parseSiteFlag } from '../../../store/session/reach/site-limit.js';
import { createToken, listTokens, revokeToken } from '../../../store/vault/secrets/access-tokens.js';
import { clientConfig } from '../../mcp/client-config.js';
import type { Client } from '../../mcp/clients.js';
import type { Terminal } from '../terminal/terminal.js';

const MAX_TOKEN_DAYS = 3650;

const namesOf = (sites?: string[]) => sites?.map((site) => nameOfLimit(parseSiteFlag(site)));

function lifetimeOf(text: string): number {
  const ms = parseDuration(text) ?? 0;
  if (ms > 0 && ms <= MAX_TOKEN_DAYS * DAY) return ms;
  throw usageError(
    `--expires takes a length of time such as 90m, 8h or 30 days, up to ${MAX_TOKEN_DAYS} days. ${ambiguityOf(text) ?? 'Correct it and retry.'}`,
  );
}

export function config(
  terminal: Terminal,
  { http, site }: { http?: string | true; site?: string[] },
  client: Client,
): void {
  const { snippet, text, where, warnings } = clientConfig(terminal.home, client, http, namesOf(site));
  terminal.say(where);
  terminal.resultToPaste(snippet, text);
  for (const warning of warnings) terminal.warn(warning);
}

export function create(
  terminal: Terminal,
  options: { name?: string; site?: string[]; expires?: string },
  name = options.name,
): void {
  const lifetimeMs = options.expires === undefined ? undefined : lifetimeOf(options.expires);
  const created = createToken(terminal.home, checked('--name', label.optional(), name), {
    sites: namesOf(options.site),
    lifetimeMs,
  });
  const { id, user, tier, sites, expiresAt } = created;
  terminal.resultToPaste(created, created.token);
  terminal.say(
    `This token (id ${id}) acts as ${user} at tier ${tier}${sites ? `, on ${sites.join(', ')} only` : ''}${expiresAt ? `, until ${expiresAt}` : ''}. It is not stored and cannot be shown again.`,
  );
}

export function list(terminal: Terminal): void {
  const tokens = listTokens(terminal.home);
  const rows = tokens.map(({ id, name = '', tenant, user, tier, createdAt, sites = ['all'], expiresAt = 'never' }) => [
    id,
    name,
    tenant,
    user,
    tier,
    createdAt,
    sites.join(' '),
    expiresAt,
  ]);
  terminal.result(
    tokens,
    rows.length > 0
      ? terminal.table([['ID', 'NAME', 'TENANT', 'USER', 'TIER', 'CREATED', 'SITES', 'EXPIRES'], ...rows])
      : `No tokens. Make one: ${terminal.home.command('mcp', 'token', 'create')}`,
  );
}

export function revoke(terminal: Terminal, _: object, id: string): void {
  const token = revokeToken(terminal.home, id);
  terminal.result({ status: 'ok', ...token }, `Revoked the token ${token.id}.`);
}
