import type { Protocol } from 'devtools-protocol';
import { type StorageItem, storageId } from '../../../store/session/state.js';
import type { OriginStorage } from '../in-page/read-storage.js';
import type { Tab } from '../tab.js';

/** A context's web storage, kept current by what Chrome reports. Of IndexedDB it reports only which database changed. */
export class StorageWatch {
  /** The databases to read again, by origin. An origin with no set has had one made or deleted. */
  readonly unread = new Map<string, Set<string> | undefined>();
  private readonly known = new Map<string, StorageItem>();

  constructor(
    private readonly concerns: (origin: string) => boolean,
    private readonly changed: () => void,
  ) {}

  get items(): StorageItem[] {
    return [...this.known.values()];
  }

  /** The tab must have the DOMStorage domain enabled. */
  follow(tab: Tab, origins: string[]): void {
    const set = ({ storageId: id, key, newValue }: Protocol.DOMStorage.DomStorageItemAddedEvent) =>
      this.change(id, (place) => this.add({ ...place, key, value: newValue }));
    tab.on('DOMStorage.domStorageItemAdded', set);
    tab.on('DOMStorage.domStorageItemUpdated', set);
    tab.on('DOMStorage.domStorageItemRemoved', ({ storageId: id, key }) =>
      this.change(id, (place) => this.known.delete(storageId({ ...place, key, value: '' }))),
    );
    tab.on('DOMStorage.domStorageItemsCleared', ({ storageId: id }) =>
      this.change(id, (place) => this.drop(({ origin, area }) => origin === place.origin && area === place.area)),
    );
    tab.on('Storage.indexedDBListUpdated', ({ origin }) => this.markUnread(origin));
    tab.on('Storage.indexedDBContentUpdated', ({ origin, databaseName }) => this.markUnread(origin, databaseName));
    const tracked = new Set<string>();
    const track = (origin = '') => {
      if (tracked.has(origin) || !this.concerns(origin)) return;
      tracked.add(origin);
      tab.post('Storage.trackIndexedDBForStorageKey', { storageKey: `${origin}/` });
    };
    for (const origin of origins) track(origin);
    tab.on(
      'Network.requestWillBeSent',
      ({ type, request }) => type === 'Document' && track(new URL(request.url).origin),
    );
  }

  markUnread(origin: string, database?: string): void {
    if (!this.concerns(origin)) return;
    const names = this.unread.has(origin) ? this.unread.get(origin) : new Set<string>();
    this.unread.set(origin, database === undefined ? undefined : names?.add(database));
    this.changed();
  }

  /** Takes a reading in place of all that it `covers` in its origin. A database that was not read whole stays as it was. */
  take({ origin, items, problems }: OriginStorage, covers: (item: StorageItem) => boolean = () => true): void {
    const isDamaged = ({ area, key }: StorageItem) =>
      area === 'indexeddb' && problems.some(({ database, cause }) => database === key && cause === 'unreadable');
    const isRead = (item: StorageItem) => item.origin === origin && covers(item) && !isDamaged(item);
    this.drop(isRead);
    for (const item of items.filter(isRead)) this.add(item);
  }

  add(item: StorageItem): void {
    this.known.set(storageId(item), item);
  }

  private drop(unwanted: (item: StorageItem) => boolean): void {
    for (const [id, item] of this.known) if (unwanted(item)) this.known.delete(id);
  }

  private change(
    { securityOrigin: origin = '', storageKey, isLocalStorage }: Protocol.DOMStorage.StorageId,
    apply: (place: Pick<StorageItem, 'origin' | 'area'>) => void,
  ): void {
    // A frame inside another site's page has storage of its own, under a longer key.
    if (storageKey !== `${origin}/` || !this.concerns(origin)) return;
    apply({ origin, area: isLocalStorage ? 'local' : 'session' });
    this.changed();
  }
}
