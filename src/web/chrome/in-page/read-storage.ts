import type { StorageItem } from '../../../store/session/state.js';

/** A structured-clone value as JSON. What JSON cannot hold is an object with one key, which names its type. */
export type Packed = null | boolean | number | string | Packed[] | { [type: string]: Packed };

export interface PackedDatabase {
  version: number;
  stores: {
    name: string;
    keyPath: string | string[] | null;
    autoIncrement: boolean;
    indexes: { name: string; keyPath: string | string[]; unique: boolean; multiEntry: boolean }[];
    records: [key: Packed, value: Packed][];
  }[];
}

export interface OriginStorage {
  origin: string;
  items: StorageItem[];
  /** Databases that could not be read whole. */
  problems: { database: string; cause: 'unexportable_key' | 'too_large' | 'odd_value' | 'unreadable' }[];
}

/** Runs in the page. An odd record, store or database costs only itself. With `databases`, no other is read. */
export async function readStorage(maxStoreBytes: number, databases?: string[]): Promise<OriginStorage> {
  const { origin } = location;
  const found: OriginStorage = { origin, items: [], problems: [] };
  const base64 = (buffer: ArrayBufferLike, start?: number, length?: number) =>
    btoa(Array.from(new Uint8Array(buffer, start, length), (byte) => String.fromCharCode(byte)).join(''));

  async function pack(value: unknown, above: unknown[]): Promise<Packed> {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number') return Number.isFinite(value) ? value : { Number: String(value) };
    if (typeof value !== 'object') return value === undefined ? { undefined: null } : { BigInt: String(value) };
    if (above.includes(value)) return { Cycle: above.indexOf(value) };
    const all = (values: Iterable<unknown>) =>
      Promise.all(Array.from(values, (inner) => pack(inner, [...above, value])));
    const pairs = (entries: Iterable<unknown[]>) => Promise.all(Array.from(entries, all));
    if (Object.getPrototypeOf(value) === Object.prototype) return { Object: await pairs(Object.entries(value)) };
    if (((value as Blob).size ?? (value as ArrayBuffer).byteLength) > maxStoreBytes) throw 'too_large';
    if (Array.isArray(value)) return all(value);
    if (value instanceof Date) return { Date: String(value.getTime()) };
    if (value instanceof RegExp) return { RegExp: [value.source, value.flags] };
    if (value instanceof Map) return { Map: await pairs(value) };
    if (value instanceof Set) return { Set: await all(value) };
    if (value instanceof ArrayBuffer) return { ArrayBuffer: base64(value) };
    if (ArrayBuffer.isView(value))
      return { View: [value.constructor.name, base64(value.buffer, value.byteOffset, value.byteLength)] };
    if (value instanceof Blob) {
      const file = value instanceof File ? [value.name, value.lastModified] : [];
      return { Blob: [base64(await value.arrayBuffer()), value.type, ...file] };
    }
    if (value.constructor.name === 'CryptoKey') {
      const key = value as CryptoKey;
      if (!key.extractable) throw 'unexportable_key';
      return { CryptoKey: await all([await crypto.subtle.exportKey('jwk', key), key.algorithm, key.usages]) };
    }
    throw 'odd_value';
  }

  const done = <T>(request: IDBRequest<T>) =>
    new Promise<T>((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = reject;
      // An upgrade that the page has left waiting blocks every later request.
      setTimeout(reject, 1500);
    });

  async function readStore(
    store: IDBObjectStore,
    note: (cause: unknown) => void,
  ): Promise<PackedDatabase['stores'][number]> {
    const indexes = [...store.indexNames].map((name) => {
      const { keyPath, unique, multiEntry } = store.index(name);
      return { name, keyPath, unique, multiEntry };
    });
    const shape = { name: store.name, keyPath: store.keyPath, autoIncrement: store.autoIncrement, indexes };
    const most = maxStoreBytes / 100;
    const [keys, values] = await Promise.all([done(store.getAllKeys(null, most)), done(store.getAll(null, most))]);
    const records: [Packed, Packed][] = [];
    let size = keys.length < most ? 0 : Infinity;
    for (let index = 0; index < keys.length && size <= maxStoreBytes; index++) {
      try {
        records.push([await pack(keys[index], []), await pack(values[index], [])]);
        size += JSON.stringify(records.at(-1)).length;
      } catch (cause) {
        note(cause);
      }
    }
    if (size > maxStoreBytes) note('too_large');
    return { ...shape, records: size > maxStoreBytes ? [] : records };
  }

  async function readDatabase(name: string): Promise<void> {
    const note = (cause: unknown) =>
      found.problems.push({ database: name, cause: typeof cause === 'string' ? (cause as 'odd_value') : 'unreadable' });
    const opening = indexedDB.open(name);
    // It was deleted meanwhile, and must not be made anew.
    opening.onupgradeneeded = () => opening.transaction?.abort();
    opening.addEventListener('success', () =>
      opening.result.addEventListener('versionchange', () => opening.result.close()),
    );
    try {
      const db = await done(opening);
      const reading = [...db.objectStoreNames].map((store) =>
        readStore(db.transaction(store).objectStore(store), note),
      );
      db.close();
      const packed: PackedDatabase = { version: db.version, stores: await Promise.all(reading) };
      found.items.push({ origin, area: 'indexeddb', key: name, value: JSON.stringify(packed) });
    } catch (cause) {
      note(cause);
    }
  }

  if (!/^https?:/.test(origin)) return found;
  for (const [area, storage] of [
    ['local', localStorage],
    ['session', sessionStorage],
  ] as const) {
    for (let index = 0; index < storage.length; index++) {
      const key = Storage.prototype.key.call(storage, index) as string;
      found.items.push({ origin, area, key, value: Storage.prototype.getItem.call(storage, key) as string });
    }
  }
  const names = (await indexedDB.databases()).map(({ name }) => name as string);
  await Promise.all(names.filter((name) => databases?.includes(name) ?? true).map(readDatabase));
  return found;
}
