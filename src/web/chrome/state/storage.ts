import { within } from '../../../base/async.js';
import { FerryError } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import type { StorageItem } from '../../../store/session/state.js';
import { type OriginStorage, readStorage } from '../in-page/read-storage.js';
import { writeStorage } from '../in-page/write-storage.js';
import type { Tab } from '../tab.js';

/** A larger IndexedDB store is a cache and not a login. It is kept empty. */
export const MAX_STORE_BYTES = 1024 * 1024;
const STUB_PATH = '/.cookieferry-blank';
const STUB_TIMEOUT_MS = 10 * SECOND;

/** For `Fetch.enable`, which a tab must have before `openStub`. */
export const STUB_PATTERN = { urlPattern: `*${STUB_PATH}` };

export function isStub(url: string): boolean {
  return url.endsWith(STUB_PATH);
}

/** Shows an empty page of an origin, which ends the page before it. No request reaches the site and none of its scripts run. */
export async function openStub(tab: Tab, origin: string): Promise<void> {
  const responseHeaders = [
    { name: 'content-type', value: 'text/html' },
    { name: 'content-security-policy', value: "default-src 'none'" },
  ];
  const stops = [
    tab.on('Fetch.requestPaused', ({ requestId, request }) => {
      if (isStub(request.url))
        tab.post('Fetch.fulfillRequest', { requestId, responseCode: 200, responseHeaders, body: '' });
    }),
  ];
  const shown = new Promise((resolve) =>
    stops.push(tab.on('Page.frameNavigated', ({ frame }) => isStub(frame.url) && resolve(true))),
  );
  try {
    if (
      await within(
        STUB_TIMEOUT_MS,
        tab.send('Page.navigate', { url: origin + STUB_PATH }).then(() => shown),
      )
    )
      return;
    throw new FerryError('browser_error', `The browser did not open the storage of ${origin}. Try again.`);
  } finally {
    for (const stop of stops) stop();
  }
}

export function storageOfPage(tab: Tab): Promise<OriginStorage> {
  return tab.run(readStorage, [MAX_STORE_BYTES]);
}

/** Reads the storage of each origin in turn, and leaves the tab on an empty page. */
export async function storageOfOrigins(tab: Tab, origins: Iterable<string>): Promise<OriginStorage[]> {
  const found: OriginStorage[] = [];
  for (const origin of origins) {
    await openStub(tab, origin);
    found.push(await storageOfPage(tab));
  }
  return found;
}

/** Writes each item once, on its own origin, before any page is opened. Returns what is there then, and the keys refused. */
export async function restoreStorage(
  tab: Tab,
  items: StorageItem[],
): Promise<{ held: StorageItem[]; refused: string[] }> {
  const result = { held: [] as StorageItem[], refused: [] as string[] };
  for (const origin of new Set(items.map((item) => item.origin))) {
    await openStub(tab, origin);
    result.refused.push(...((await tab.run(writeStorage, [items.filter((item) => item.origin === origin)])) ?? []));
    result.held.push(...(await storageOfPage(tab)).items);
  }
  return result;
}
