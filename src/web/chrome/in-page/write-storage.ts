import type { StorageItem } from '../../../store/session/state.js';
import type { Packed, PackedDatabase } from './read-storage.js';

export interface StorageEdit extends StorageItem {
  /** The value that this one replaces. Of a database, only the records in which the two differ are touched. */
  base?: string;
  removes?: boolean;
}

/**
 * Runs in a page of the edits' origin, and returns the keys that it could not write. It does nothing in a page that has
 * moved on, or that was busy until after the `deadline`, by when the values may be old.
 */
export async function writeStorage(edits: StorageEdit[], deadline = Infinity): Promise<string[] | undefined> {
  if (Date.now() > deadline || edits.some(({ origin }) => origin !== location.origin)) return undefined;
  const bytes = (base64: string) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)).buffer;

  async function unpack(packed: Packed, above: unknown[]): Promise<unknown> {
    if (typeof packed !== 'object' || packed === null) return packed;
    const [type, content] = (Array.isArray(packed) ? ['Array', packed] : Object.entries(packed)[0]) as [string, never];
    const list: never[] = content;
    const inside = (container: unknown, values: Packed[]) =>
      Promise.all(values.map((inner) => unpack(inner, [...above, container])));
    const filled = async <T>(
      container: T,
      rows: Packed[][],
      add: (container: T, key: never, value: unknown) => void,
    ) => {
      for (const row of rows) add(container, ...((await inside(container, row)) as [never, unknown]));
      return container;
    };
    switch (type) {
      case 'Number':
        return Number(content);
      case 'BigInt':
        return BigInt(content);
      case 'Cycle':
        return above[content];
      case 'Date':
        return new Date(Number(content));
      case 'RegExp':
        return new RegExp(list[0] ?? '', list[1]);
      case 'ArrayBuffer':
        return bytes(content);
      case 'View': {
        const [name = '', data = ''] = list as string[];
        if (!/^(DataView|(Big)?(Uint|Int|Float)\d+(Clamped)?Array)$/.test(name)) throw new TypeError();
        return new (Reflect.get(globalThis, name))(bytes(data));
      }
      case 'Blob': {
        const [data, mime, name, lastModified] = content as [string, string, string?, number?];
        return name === undefined
          ? new Blob([bytes(data)], { type: mime })
          : new File([bytes(data)], name, { type: mime, lastModified });
      }
      case 'CryptoKey': {
        const [jwk, algorithm, usages] = (await inside(null, list)) as [JsonWebKey, Algorithm, KeyUsage[]];
        return crypto.subtle.importKey('jwk', jwk, algorithm, true, usages);
      }
      case 'Array':
        return filled<unknown[]>(
          [],
          list.map((inner) => [inner]),
          (array, value) => array.push(value),
        );
      case 'Set':
        return filled(
          new Set(),
          list.map((inner) => [inner]),
          (set, value) => set.add(value),
        );
      case 'Map':
        return filled(new Map(), list, (map, key, value) => map.set(key, value));
      case 'Object':
        return filled({}, list, (object, key, value) =>
          Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true }),
        );
      default:
        return undefined;
    }
  }

  async function writeDatabase(
    name: string,
    { version, stores }: PackedDatabase,
    base?: PackedDatabase,
  ): Promise<void> {
    const byKey = (records: [Packed, Packed][] = []) => new Map(records.map((one) => [JSON.stringify(one[0]), one]));
    // A transaction ends at the first wait, so everything is unpacked before it begins.
    const changes = await Promise.all(
      stores.map(async (store) => {
        const [old, now] = [base?.stores.find((one) => one.name === store.name)?.records, store.records].map(byKey);
        const put = [...(now ?? [])].filter(
          ([key, record]) => JSON.stringify(old?.get(key)) !== JSON.stringify(record),
        );
        const gone = [...(old ?? [])].filter(([key]) => !now?.has(key));
        return {
          store,
          put: await Promise.all(put.map(([, record]) => Promise.all(record.map((part) => unpack(part, []))))),
          gone: await Promise.all(gone.map(([, [key]]) => unpack(key, []))),
        };
      }),
    );
    const present = (await indexedDB.databases()).find((one) => one.name === name)?.version ?? 0;
    const opening = indexedDB.open(name, Math.max(version, present));
    opening.onupgradeneeded = () => {
      for (const { name: storeName, keyPath, autoIncrement, indexes } of stores) {
        if (opening.result.objectStoreNames.contains(storeName)) continue;
        const store = opening.result.createObjectStore(storeName, { keyPath, autoIncrement });
        for (const { name: indexName, keyPath: path, ...options } of indexes)
          store.createIndex(indexName, path, options);
      }
    };
    const db = await new Promise<IDBDatabase>((resolve, reject) => {
      opening.onsuccess = () => resolve(opening.result);
      opening.onerror = reject;
    });
    try {
      const due = changes.filter(({ put, gone }) => put.length + gone.length > 0);
      if (due.length === 0 || Date.now() > deadline) return;
      const transaction = db.transaction(
        due.map(({ store }) => store.name),
        'readwrite',
      );
      for (const { store, put, gone } of due) {
        const target = transaction.objectStore(store.name);
        for (const key of gone) target.delete(key as IDBValidKey);
        for (const [key, value] of put) target.put(value, store.keyPath === null ? (key as IDBValidKey) : undefined);
      }
      await new Promise((resolve, reject) => Object.assign(transaction, { oncomplete: resolve, onabort: reject }));
    } finally {
      db.close();
    }
  }

  function writeItem({ area, key, value, removes }: StorageEdit): void {
    const storageArea = area === 'local' ? localStorage : sessionStorage;
    const [oldValue, newValue] = [Storage.prototype.getItem.call(storageArea, key), removes ? null : value];
    if (removes) Storage.prototype.removeItem.call(storageArea, key);
    else Storage.prototype.setItem.call(storageArea, key, value);
    // The document that writes is the only one that the browser does not tell.
    dispatchEvent(new StorageEvent('storage', { key, oldValue, newValue, storageArea, url: location.href }));
  }

  const refused: string[] = [];
  for (const edit of edits) {
    const { area, key, value, base } = edit;
    try {
      if (area === 'indexeddb') await writeDatabase(key, JSON.parse(value), base && JSON.parse(base));
      else writeItem(edit);
    } catch {
      refused.push(key);
    }
  }
  return refused;
}
