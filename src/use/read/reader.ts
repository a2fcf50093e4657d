import { formatHostPort } from '../../base/address.js';
import type { Clock } from '../../base/time.js';
import type { Audit } from '../../store/audit/record.js';
import type { Environment, Settings } from '../../store/config/settings.js';
import type { Redactor } from '../../store/redact/redactor.js';
import type { SeenTokens } from '../../store/redact/seen-tokens.js';
import type { Lease, NoSession, SessionAccess } from '../../store/session/access.js';
import type { SessionKey } from '../../store/session/entry.js';
import type { Notebook } from '../../store/session/login-trace.js';
import { targetOf } from '../../web/net/guard.js';

/** All that the scraper knows of who is asking. */
export interface Reader extends SessionAccess {
  readonly settings: Settings;
  readonly env: Environment;
  readonly clock: Clock;
  readonly audit: Audit;
  readonly seen: SeenTokens;
  readonly redactor: Pick<Redactor, 'text'>;
  readonly notes: Notebook;
  keyOf(site: string): SessionKey;
  /** Says that a read met a login wall, so that the owner can be told. */
  noteWall(url: URL, found: Lease | NoSession): void;
  expectTokensOf(url: URL): void;
  command(...words: string[]): string;
}

/** The reader, allowed to reach these addresses even if they are private. */
export function reaching<T extends Pick<Reader, 'settings'>>(reader: T, ...urls: URL[]): T {
  const { settings } = reader;
  const allowPrivate = [...settings.network.allowPrivate, ...urls.map((url) => formatHostPort(targetOf(url)))];
  return Object.create(reader, {
    settings: { value: { ...settings, network: { ...settings.network, allowPrivate } } },
  });
}
