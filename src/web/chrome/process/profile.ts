import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../../../base/crypto/derive.js';
import { openSqlite } from '../../../store/vault/database/sqlite.js';

/** Nothing that a person types is to be saved, checked against a service, or asked about. */
const PREFERENCES = {
  credentials_enable_service: false,
  credentials_enable_autosignin: false,
  profile: { password_manager_enabled: false, password_manager_leak_detection: false },
  autofill: { profile_enabled: false, credit_card_enabled: false },
  translate: { enabled: false },
  signin: { allowed: false, allowed_on_next_startup: false },
  search: { suggest_enabled: false },
  net: { network_prediction_options: 2 },
  browser: { has_seen_welcome_page: true, check_default_browser: false },
};

/** Chrome's CertificateMetadata message with the trust type "trusted". */
const TRUSTED = Buffer.from('0a020803', 'hex');

/** Fills an empty user data folder. The authorities are trusted by this profile alone, with every check still on. */
export function prepareProfile(directory: string, authorities: Buffer[]): void {
  const profile = join(directory, 'Default');
  mkdirSync(profile, { mode: 0o700 });
  writeFileSync(join(profile, 'Preferences'), JSON.stringify(PREFERENCES));
  if (authorities.length === 0) return;
  const db = openSqlite(join(profile, 'ServerCertificate'));
  db.exec(`PRAGMA synchronous = OFF;
    CREATE TABLE meta (key LONGVARCHAR NOT NULL UNIQUE PRIMARY KEY, value LONGVARCHAR);
    INSERT INTO meta VALUES ('version', '1'), ('last_compatible_version', '1');
    CREATE TABLE certificates (sha256hash_hex TEXT PRIMARY KEY, der_cert BLOB NOT NULL, trust_settings BLOB NOT NULL)`);
  const insert = db.prepare('INSERT OR IGNORE INTO certificates VALUES (?, ?, ?)');
  for (const raw of authorities) insert.run(sha256(raw).toString('hex'), raw, TRUSTED);
  db.close();
}
