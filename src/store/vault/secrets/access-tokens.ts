import { randomHex, sha256 } from '../../../base/crypto/derive.js';
import { FerryError } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';
import { isoTime } from '../../../base/time.js';
import type { Scope } from '../../session/entry.js';
import type { UserHome } from '../home-parts.js';

const SECRET_BYTES = 32;
const ID_LENGTH = 12;

/** What a bearer token of the HTTP server stands for. */
export interface AccessToken extends Scope {
  id: string;
  name?: string;
  tier: number;
  createdAt: string;
  /** The only sites and hosts that it reaches, besides their linked providers. */
  sites?: string[];
  expiresAt?: string;
}

type Stored = AccessToken & { hash: string };

const table = (home: UserHome) => home.vault.table<Stored>('access-token');
/** A token with limits is filed under a name by which a version that knows no limits will not find it. */
const namesOf = ({ hash, sites, expiresAt }: Stored) => (sites || expiresAt ? [hash, 'limited'] : [hash]);
const hasExpired = (home: UserHome, { expiresAt }: AccessToken) =>
  expiresAt !== undefined && Date.parse(expiresAt) <= home.clock();
const hashOf = (token: string) => sha256(token).toString('hex');

/** Only the token's hash is stored. It is random and long, so the hash needs no salt or stretching. */
export function createToken(
  home: UserHome,
  name?: string,
  { sites, lifetimeMs }: { sites?: string[]; lifetimeMs?: number } = {},
): AccessToken & { token: string } {
  for (const old of table(home).all((token) => hasExpired(home, token))) table(home).delete(namesOf(old));
  if (name !== undefined && listTokens(home).some((token) => token.name === name)) {
    throw new FerryError(
      'token_exists',
      `A token is already named "${name}". Choose another name, or revoke that one.`,
    );
  }
  const token = `cft_${randomHex(SECRET_BYTES)}`;
  const hash = hashOf(token);
  const record = {
    id: hash.slice(0, ID_LENGTH),
    name,
    ...home.scope,
    tier: home.settings.tier,
    createdAt: isoTime(home.clock()),
    sites,
    expiresAt: lifetimeMs === undefined ? undefined : isoTime(home.clock() + lifetimeMs),
  };
  table(home).put(namesOf({ ...record, hash }), { ...record, hash });
  home.audit({ event: 'token', outcome: 'created', reason: record.id });
  return { ...record, token };
}

export function findToken(home: UserHome, token: string): AccessToken | undefined {
  const hash = hashOf(token);
  const found = table(home).get([hash]) ?? table(home).get([hash, 'limited']);
  return found && !hasExpired(home, found) ? found : undefined;
}

export function listTokens(home: UserHome): AccessToken[] {
  return table(home)
    .all((token) => !hasExpired(home, token))
    .map(({ hash: _, ...token }) => token);
}

export function revokeToken(home: UserHome, idOrName: string): AccessToken {
  const [found] = table(home).all(({ id, name }) => id === idOrName || name === idOrName);
  if (!found)
    throw new FerryError(
      'no_such_token',
      `No token has the id or name "${printable(idOrName.slice(0, ID_LENGTH))}". See them: cookieferry mcp token list`,
    );
  const { hash: _, ...token } = found;
  table(home).delete(namesOf(found));
  home.audit({ event: 'token', outcome: 'revoked', reason: token.id });
  return token;
}
