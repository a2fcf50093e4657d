import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { openDatabase } from '../../../src/store/vault/database/schema.js';
import { KeyStore } from '../../../src/store/vault/keys/key-store.js';
import { machine } from '../../support/cli.js';
import { contentsOf, cookiesOf, homeDir, openHome, signIn, tempDir } from '../../support/homes.js';

const [KEY_A, KEY_B] = ['a'.repeat(64), 'b'.repeat(64)];
const keyed = (home, key, previous) =>
  openHome({ home, env: { COOKIE_VAULT_ENCRYPTION_KEY: key, COOKIE_VAULT_ENCRYPTION_KEY_PREV: previous } });

function filled(home) {
  signIn(home, 'example.com', 'kept');
  home.vault.files.write('peer', { secret: 'link key' });
  return home;
}

function expectWhole(home) {
  expect(cookiesOf(home)).toEqual({ sid: 'kept' });
  expect(home.vault.files.read('peer')).toEqual({ secret: 'link key' });
}

it('shows no value, site or user in its files, which only the owner can read', () => {
  const home = filled(openHome({ user: 'alice' }));
  expect(contentsOf(home.directory)).not.toMatch(/kept|example\.com|alice|link key/);
  const modes = ['.', 'keys', 'vault.db', 'vault.db-wal', 'vault.key', 'keys/peer.json'].map(
    (name) => statSync(join(home.directory, name)).mode & 0o777,
  );
  expect(modes).toEqual([0o700, 0o700, 0o600, 0o600, 0o600, 0o600]);
});

it("does not open one user's row under another's name", () => {
  const home = openHome();
  signIn(home);
  signIn(home.as({ user: 'other' }));
  const db = new Sqlite(home.vault.path);
  db.exec('UPDATE records SET sealed = (SELECT sealed FROM records WHERE rowid = 1)').close();
  expect(() => cookiesOf(home.as({ user: 'other' }))).toThrow(/damaged/);
});

describe('keys', () => {
  it('reports a wrong or missing key, and changes nothing', () => {
    const { directory } = filled(keyed(homeDir(), KEY_A));
    expect(() => cookiesOf(keyed(directory, KEY_B))).toThrow(/COOKIE_VAULT_ENCRYPTION_KEY does not open/);
    expect(() => cookiesOf(keyed(directory))).toThrow(/no key to open/);
    expectWhole(keyed(directory, KEY_A));
  });

  it('reseals under the new key when given the previous one', () => {
    const old = filled(keyed(homeDir(), KEY_A));
    expectWhole(keyed(old.directory, KEY_B, KEY_A));
    expectWhole(keyed(old.directory, KEY_B));
    expect(() => cookiesOf(old)).toThrow(/does not open/);
  });

  it('rotates a stored key under a process that has the vault open', () => {
    const running = filled(openHome());
    const keyFile = join(running.directory, 'vault.key');
    const before = JSON.parse(readFileSync(keyFile, 'utf8'));
    openHome({ home: running.directory }).vault.rotateKey();
    expectWhole(running);
    expect(readFileSync(keyFile, 'utf8')).not.toContain(before.key);
    expect(() => cookiesOf(keyed(running.directory, before.key))).toThrow(/does not open/);
  });

  it.each(['after the new key is written', 'after the peer keys are resealed', 'after the rows are resealed'])(
    'finishes a rotation interrupted %s',
    (when) => {
      const home = filled(openHome());
      const path = (name) => join(home.directory, name);
      home.close();
      new KeyStore(home.directory, home.settings.vault, undefined).beginRotation();
      const [keys, rows] = [readFileSync(path('vault.key')), readFileSync(path('vault.db'))];
      if (!when.includes('new key')) {
        home.vault.lastChange();
        home.close();
        writeFileSync(path('vault.key'), keys);
        if (when.includes('peer keys')) writeFileSync(path('vault.db'), rows);
      }
      expectWhole(home);
      expect(JSON.parse(readFileSync(path('vault.key'), 'utf8')).previous).toBeUndefined();
    },
  );

  it('uses the keychain when there is one, and makes no new key while it is locked', () => {
    const items = new Map();
    const keychain = (_, account) => ({
      getPassword: () => items.get(account),
      setPassword: (secret) => items.set(account, secret),
    });
    const locked = () => {
      throw new Error('locked');
    };
    const home = filled(openHome({ home: tempDir(), keychain }));
    home.vault.rotateKey();
    expect(home.vault.keySource).toBe('keychain');
    expect(contentsOf(home.directory)).not.toContain(JSON.parse([...items.values()][0]).key);
    expect(() => cookiesOf(openHome({ home: home.directory, keychain: locked }))).toThrow(/Unlock the keychain/);
    expectWhole(openHome({ home: home.directory, keychain }));
    expect(openHome({ home: tempDir(), keychain: locked }).vault.keySource).toBe('file');
  });

  it('does not replace a key file that was lost', () => {
    const home = filled(openHome());
    home.close();
    rmSync(join(home.directory, 'vault.key'));
    expect(() => cookiesOf(home)).toThrow(/vault\.key is missing/);
  });
});

describe('schema', () => {
  const steps = ['CREATE TABLE t (a); INSERT INTO t VALUES (1)', 'ALTER TABLE t ADD b DEFAULT 2'];

  it('migrates an older vault whole or not at all, and refuses a newer one', () => {
    const path = join(tempDir(), 'vault.db');
    openDatabase(path, steps.slice(0, 1)).close();
    expect(() => openDatabase(path, [...steps, 'NONSENSE'])).toThrow();
    const db = openDatabase(path, steps);
    expect(db.prepare('SELECT * FROM t').all()).toEqual([{ a: 1, b: 2 }]);
    expect([db.pragma('journal_mode', { simple: true }), db.pragma('synchronous', { simple: true })]).toEqual([
      'wal',
      2,
    ]);
    db.close();
    expect(() => openDatabase(path, steps.slice(0, 1))).toThrow(/newer cookieferry/);
  });
});

it('lets several processes make and use one vault at once', async () => {
  const shared = machine(homeDir());
  const users = ['a', 'b', 'c', 'd', 'e', 'f'];
  await Promise.all(users.map((user) => shared.json('consent', 'grant', '--yes', '--user', user)));
  expect(openHome({ home: shared.home }).vault.table('consent').all()).toHaveLength(users.length);
});
