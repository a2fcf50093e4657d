import type { StorageItem } from '../../session/state.js';
import type { Packed, PackedDatabase } from './read-storage.js';

/** Runs in an empty page of the items' origin. Returns the keys that it could not write. */
export async function writeStorage(items: StorageItem[]): Promise<string[]> {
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

  async function writeDatabase(name: string, { version, stores }: PackedDatabase): Promise<void> {
    // A transaction ends at the first wait, so everything is unpacked before it begins.
    const rows = await Promise.all(
      stores.map(({ records }) =>
        Promise.all(records.map((record) => Promise.all(record.map((part) => unpack(part, []))))),
      ),
    );
    const opening = indexedDB.open(name, version);
    opening.onupgradeneeded = () => {
      for (const [index, { name: storeName, keyPath, autoIncrement, indexes }] of stores.entries()) {
        const store = opening.result.createObjectStore(storeName, { keyPath, autoIncrement });
        for (const { name: indexName, keyPath: path, ...options } of indexes)
          store.createIndex(indexName, path, options);
        for (const [key, value] of rows[index] ?? [])
          store.put(value, keyPath === null ? (key as IDBValidKey) : undefined);
      }
    };
    await new Promise((resolve, reject) => {
      opening.onsuccess = () => resolve(opening.result.close());
      opening.onerror = reject;
    });
  }

  const refused: string[] = [];
  for (const { area, key, value } of items) {
    try {
      if (area === 'indexeddb') await writeDatabase(key, JSON.parse(value));
      else Storage.prototype.setItem.call(area === 'local' ? localStorage : sessionStorage, key, value);
    } catch {
      refused.push(key);
    }
  }
  return refused;
}
