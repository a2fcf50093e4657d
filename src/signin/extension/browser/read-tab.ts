// Reads what a tab's site holds besides cookies. It runs only after the person has pressed Share and the browser has agreed.
import { type OriginStorage, readStorage } from '../../../web/chrome/in-page/read-storage.js';
import { MAX_REQUEST_BYTES, type ShareRequest } from '../protocol.js';
import { isFirefox, isWithin } from './cookies.js';

/** A larger IndexedDB store is a cache and not a login. */
const MAX_STORE_BYTES = 1024 * 1024;
/** In characters, each of which may take three bytes. */
const STORAGE_BUDGET = MAX_REQUEST_BYTES / 4;

/** Whether an address belongs to a site, which is a domain, or a host with a port. */
export function isOfSite(address: string | undefined, { site, domain }: { site: string; domain: string }): boolean {
  const url = URL.parse(address ?? '');
  if (!url || !/^https?:$/.test(url.protocol)) return false;
  if (site === domain) return isWithin(url.hostname, domain);
  return `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}` === site;
}

/** Tokens are small and caches are large, so the smallest items are kept. */
function withinBudget(read: OriginStorage[]): OriginStorage[] {
  let room = STORAGE_BUDGET;
  const sized = read.flatMap(({ items }) => items).map((item) => ({ item, size: JSON.stringify(item).length }));
  const left = new Set<object>();
  for (const { item, size } of sized.sort((a, b) => a.size - b.size)) {
    room -= size;
    if (room < 0) left.add(item);
  }
  return read.map(({ origin, items, problems }) => ({
    origin,
    items: items.filter((item) => !left.has(item)),
    problems: [
      ...problems,
      ...items.filter((item) => left.has(item)).map(({ key }) => ({ database: key, cause: 'too_large' as const })),
    ],
  }));
}

export async function readTab(
  tabId: number,
  site: { site: string; domain: string },
): Promise<Pick<ShareRequest, 'storage' | 'userAgent' | 'languages'>> {
  const frames = await chrome.scripting.executeScript({
    target: { tabId, allFrames: true },
    injectImmediately: true,
    func: () => ({
      // A frame inside another site's frame has storage of its own, which is not the site's.
      origin: [...(location.ancestorOrigins ?? [])].slice(0, -1).some((above) => above !== location.origin)
        ? ''
        : location.origin,
      userAgent: navigator.userAgent,
      languages: [...navigator.languages],
    }),
  });
  const own = frames.filter(({ result }) => isOfSite(result?.origin, site)).sort((a, b) => b.frameId - a.frameId);
  const top = own.find(({ frameId }) => frameId === 0)?.result;
  if (!top)
    throw new Error(`The tab has left ${site.site}, so nothing was shared. Open the site, and press Share again.`);
  const frameIds = [...new Map(own.map(({ frameId, result }) => [result?.origin, frameId])).values()];
  const read = await chrome.scripting.executeScript({
    target: { tabId, frameIds },
    // Firefox shows an extension's own world only wrappers of the objects in a database.
    world: isFirefox ? 'MAIN' : 'ISOLATED',
    injectImmediately: true,
    func: readStorage,
    args: [MAX_STORE_BYTES],
  });
  const storage = read.flatMap(({ result }) => (result && isOfSite(result.origin, site) ? result : []));
  return { storage: withinBudget(storage), userAgent: top.userAgent, languages: top.languages };
}
