// Which cookie store a tab has. Containers and private windows each have their own, and are never mixed.
// All that the extension keeps is here: two random ids, and the ids of the shares that it has compared since the browser started.

/** Every run of private windows has the same store id, so each run's gets a random suffix. */
const RUN = '#';

async function randomIdIn(area: chrome.storage.StorageArea, key: string): Promise<string> {
  const { [key]: known } = await area.get(key);
  if (typeof known === 'string') return known;
  const made = crypto.randomUUID();
  await area.set({ [key]: made });
  return made;
}

/** Tells this browser profile from the others that use the same vault. */
export function profileId(): Promise<string> {
  return randomIdIn(chrome.storage.local, 'profile');
}

export async function storeOfTab(tab: chrome.tabs.Tab & { cookieStoreId?: string }): Promise<string | undefined> {
  const id =
    tab.cookieStoreId ??
    (await chrome.cookies.getAllCookieStores()).find(({ tabIds }) => tabIds.includes(tab.id ?? -1))?.id;
  return id && tab.incognito ? id + RUN + (await randomIdIn(chrome.storage.session, 'privateRun')) : id;
}

/** The browser's id for a store. Undefined for private windows that have all been closed since. */
export async function storeIdOf(store: string): Promise<string | undefined> {
  const [id, run] = store.split(RUN);
  return run === undefined || (await chrome.storage.session.get('privateRun')).privateRun === run ? id : undefined;
}

export async function isFirstComparison(share: string): Promise<boolean> {
  return !(await chrome.storage.session.get(`compared ${share}`))[`compared ${share}`];
}

export function noteComparison(share: string): Promise<void> {
  return chrome.storage.session.set({ [`compared ${share}`]: true });
}

/** Session cookies end with the last window of their kind, although the browser may run on. */
export async function noteClosedWindow(): Promise<void> {
  const windows = await chrome.windows.getAll();
  if (windows.length === 0) await chrome.storage.session.clear();
  else if (!windows.some(({ incognito }) => incognito)) await chrome.storage.session.remove('privateRun');
}

export async function hasWindowFor(store: string): Promise<boolean> {
  return (await chrome.windows.getAll()).some(({ incognito }) => incognito === store.includes(RUN));
}
