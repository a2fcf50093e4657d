import * as z from 'zod';
import { printable } from '../../../base/text.js';
import type { Session, StorageItem } from '../../../store/session/state.js';
import type { Packed, PackedDatabase } from '../../../web/chrome/in-page/read-storage.js';
import type { CookieFile, CookieTarget, Written } from '../cookie-file.js';
import { expiresField, readJsonCookies } from './json-cookies.js';
import { encodePacked, packEncoded, packPlain, plainOf } from './playwright-values.js';
import type { StorageState } from './storage-state.js';

const keyed = z.object({
  name: z.string(),
  keyPath: z.string().optional(),
  keyPathArray: z.array(z.string()).optional(),
});
const record = z
  .object({ key: z.unknown(), keyEncoded: z.unknown(), value: z.unknown(), valueEncoded: z.unknown() })
  .partial();
const database = z.object({
  name: z.string(),
  version: z.int().min(1),
  stores: z.array(
    keyed.extend({
      autoIncrement: z.boolean(),
      records: z.array(record),
      indexes: z.array(keyed.extend({ multiEntry: z.boolean(), unique: z.boolean() })),
    }),
  ),
});
const origin = z.object({
  origin: z.url({ protocol: /^https?$/ }).transform((text) => new URL(text).origin),
  localStorage: z.array(z.object({ name: z.string(), value: z.string() })).default([]),
  indexedDB: z.array(z.unknown()).default([]),
});

function packDatabase({ version, stores }: z.output<typeof database>): PackedDatabase {
  const pack = (plain: unknown, encoded: unknown) =>
    encoded === undefined ? packPlain(plain ?? null) : packEncoded(encoded);
  return {
    version,
    stores: stores.map(({ name, keyPath, keyPathArray, autoIncrement, indexes, records }) => ({
      name,
      keyPath: keyPathArray ?? keyPath ?? null,
      autoIncrement,
      indexes: indexes.map((index) => ({
        name: index.name,
        keyPath: index.keyPathArray ?? index.keyPath ?? '',
        unique: index.unique,
        multiEntry: index.multiEntry,
      })),
      records: records.map((one) => [pack(one.key, one.keyEncoded), pack(one.value, one.valueEncoded)]),
    })),
  };
}

function unpackDatabase({ key, value }: StorageItem) {
  const { version, stores } = JSON.parse(value) as PackedDatabase;
  const path = (keyPath: string | string[] | null) =>
    Array.isArray(keyPath) ? { keyPathArray: keyPath } : { keyPath: keyPath ?? undefined };
  const field = (name: string, packed: Packed) =>
    plainOf(packed) === undefined ? { [`${name}Encoded`]: encodePacked(packed) } : { [name]: plainOf(packed) };
  const encode = (inline: boolean, [id, content]: [Packed, Packed]) => ({
    ...(!inline && field('key', id)),
    ...field('value', content),
  });
  return {
    name: key,
    version,
    stores: stores.map(({ keyPath, indexes, records, ...store }) => ({
      ...store,
      ...path(keyPath),
      indexes: indexes.map(({ keyPath: indexPath, ...index }) => ({ ...index, ...path(indexPath) })),
      records: records.map((one) => encode(keyPath !== null, one)),
    })),
  };
}

/** Reads a storageState, or any object with a `cookies` list. */
export function readStorageState(
  state: {
    cookies?: unknown[];
    origins?: unknown[];
    credentials?: unknown[];
  },
  target?: CookieTarget,
): CookieFile {
  const file = readJsonCookies(state.cookies ?? [], target);
  for (const [index, written] of (state.origins ?? []).entries()) {
    const { data } = origin.safeParse(written);
    if (!data)
      file.problems.push(
        `Origin ${index + 1} was left out: it is not an http or https origin with a list of names and values.`,
      );
    if (!data) continue;
    for (const { name: key, value } of data.localStorage)
      file.storage.push({ origin: data.origin, area: 'local', key, value });
    for (const one of data.indexedDB) {
      try {
        const parsed = database.parse(one);
        file.storage.push({
          origin: data.origin,
          area: 'indexeddb',
          key: parsed.name,
          value: JSON.stringify(packDatabase(parsed)),
        });
      } catch {
        file.problems.push(
          `An IndexedDB database of ${data.origin} was left out: it holds a value that cannot be read.`,
        );
      }
    }
  }
  if (state.credentials?.length) file.problems.push('The passkeys in the file were left out: they are never stored.');
  return file;
}

export function toStorageState({ cookies, storage }: Session): { state: StorageState; lost: string[] } {
  const lost = storage.some(({ area }) => area === 'session')
    ? ['sessionStorage, which this site may need for the login']
    : [];
  const origins = [...new Set(storage.map((item) => item.origin))].map((name) => {
    const inArea = (area: StorageItem['area']) => storage.filter((item) => item.origin === name && item.area === area);
    const indexedDB = inArea('indexeddb').flatMap((item) => {
      try {
        return unpackDatabase(item);
      } catch {
        lost.push(`the database "${printable(item.key)}", which has a kind of value that Playwright lacks`);
        return [];
      }
    });
    return {
      origin: name,
      localStorage: inArea('local').map(({ key, value }) => ({ name: key, value })),
      ...(indexedDB.length > 0 && { indexedDB }),
    };
  });
  const written = cookies.map((cookie) => {
    // Playwright's type has no unset SameSite, and Chrome treats that as Lax.
    const { name, value, domain, path, httpOnly, secure, sameSite = 'Lax', partitionKey: key } = cookie;
    const partition = key && { partitionKey: key.topLevelSite, _crHasCrossSiteAncestor: key.hasCrossSiteAncestor };
    return { name, value, domain, path, expires: expiresField(cookie), httpOnly, secure, sameSite, ...partition };
  });
  return { state: { cookies: written, origins }, lost };
}

export function writeStorageState(session: Session): Written {
  const { state, lost } = toStorageState(session);
  return { text: `${JSON.stringify(state, null, 2)}\n`, lost };
}
