import type Sqlite from 'better-sqlite3';
import { hmac } from '../../../base/crypto/derive.js';
import { open, seal } from '../../../base/crypto/seal.js';
import type { VaultKey } from '../keys/key-store.js';
import { type Database, damaged } from './sqlite.js';

const PAGE_ROWS = 200;
const MAX_REMEMBERED_IDS = 256;

interface Row {
  id: Buffer;
  kind: string;
  change: number;
  sealed: Buffer;
}

export interface PutOptions {
  /** Give the record the next place in the feed of changes. Otherwise it keeps the place it had. */
  announce?: boolean;
  /** When `due` should return it. */
  due?: number;
}

/**
 * JSON values, each sealed in one row. A row's id is a keyed hash of its kind and names (for a session: tenant, user
 * and site), and is also its associated data. So the file shows no name, and a row opens under no other name.
 */
export class Records {
  private readonly statements = new Map<string, Sqlite.Statement>();
  /** One read or sync asks for the same few records many times. */
  private readonly ids = new Map<string, Buffer>();

  constructor(private readonly db: Database) {}

  keyId(): string | null {
    return this.sql('SELECT key_id FROM meta').pluck().get() as string | null;
  }

  lastChange(): number {
    return this.sql('SELECT last_change FROM meta').pluck().get() as number;
  }

  idOf(key: VaultKey, kind: string, names: string[]): Buffer {
    const name = JSON.stringify([kind, ...names]);
    const id = this.ids.get(key.id + name) ?? hmac(key.names, name);
    if (this.ids.size >= MAX_REMEMBERED_IDS) this.ids.clear();
    this.ids.set(key.id + name, id);
    return id;
  }

  get(key: VaultKey, kind: string, names: string[]): unknown {
    const row = this.sql('SELECT id, sealed FROM records WHERE id = ?').get(this.idOf(key, kind, names));
    return row && this.unseal(key, row as Row).value;
  }

  put(key: VaultKey, kind: string, names: string[], value: unknown, { announce, due }: PutOptions): void {
    const id = this.idOf(key, kind, names);
    const change = announce
      ? this.sql('UPDATE meta SET last_change = last_change + 1 RETURNING last_change').pluck().get()
      : null;
    this.sql(
      `INSERT INTO records VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET change = coalesce(excluded.change, change), due = excluded.due, sealed = excluded.sealed`,
    ).run(
      id,
      kind,
      change,
      due === undefined ? null : Math.ceil(due),
      seal(key.records, JSON.stringify({ names, value }), id),
    );
  }

  delete(key: VaultKey, kind: string, names: string[]): boolean {
    return this.sql('DELETE FROM records WHERE id = ?').run(this.idOf(key, kind, names)).changes > 0;
  }

  /** Every record of a kind, or only those due by a time. Rows are opened one at a time. */
  *select(key: VaultKey, kind: string, dueBy?: number): Generator<unknown> {
    const rowids =
      dueBy === undefined
        ? this.sql('SELECT rowid FROM records WHERE kind = ? ORDER BY rowid').pluck().all(kind)
        : this.sql('SELECT rowid FROM records WHERE kind = ? AND due <= ?').pluck().all(kind, dueBy);
    for (const rowid of rowids) {
      const row = this.row(rowid);
      if (row) yield this.unseal(key, row).value;
    }
  }

  /** The records announced after a place in the feed, oldest first. */
  *changesAfter(key: VaultKey, kind: string, after: number): Generator<{ change: number; value: unknown }> {
    const page = this.sql(
      `SELECT rowid FROM records WHERE kind = ? AND change > ? ORDER BY change LIMIT ${PAGE_ROWS}`,
    ).pluck();
    let position = after;
    for (let rowids = page.all(kind, position); rowids.length > 0; rowids = page.all(kind, position)) {
      for (const rowid of rowids) {
        const row = this.row(rowid) as Row;
        position = row.change;
        yield { change: row.change, value: this.unseal(key, row).value };
      }
    }
  }

  /** Moves every row from one key to another. With no `from`, the vault is new and takes its first key. */
  reseal(from: VaultKey | undefined, to: VaultKey): void {
    for (const rowid of from ? this.sql('SELECT rowid FROM records').pluck().all() : []) {
      const row = this.row(rowid) as Row;
      const content = this.unseal(from as VaultKey, row);
      const id = this.idOf(to, row.kind, content.names);
      this.sql('UPDATE records SET id = ?, sealed = ? WHERE rowid = ?').run(
        id,
        seal(to.records, JSON.stringify(content), id),
        rowid,
      );
    }
    this.sql('UPDATE meta SET key_id = ?').run(to.id);
  }

  private row(rowid: unknown): Row | undefined {
    return this.sql('SELECT id, kind, change, sealed FROM records WHERE rowid = ?').get(rowid) as Row | undefined;
  }

  private unseal(key: VaultKey, row: Row): { names: string[]; value: unknown } {
    const plaintext = open(key.records, row.sealed, row.id);
    if (!plaintext) throw damaged(this.db.name);
    return JSON.parse(plaintext.toString());
  }

  private sql(text: string): Sqlite.Statement {
    const statement = this.statements.get(text) ?? this.db.prepare(text);
    this.statements.set(text, statement);
    return statement;
  }
}
