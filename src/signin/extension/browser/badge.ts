// The mark on the extension's button: that something waits for the person, or else that the tab's site is shared.
import type { Overview } from '../protocol.js';
import { isOfSite } from './read-tab.js';
import { storeOfTab } from './stores.js';

const WAITING = '#b3261e';
const SHARED = '#146c43';

async function mark(tabId: number | undefined, text: string, color: string, words: string): Promise<void> {
  await Promise.all([
    chrome.action.setBadgeText({ tabId, text }),
    chrome.action.setBadgeBackgroundColor({ tabId, color }),
    chrome.action.setTitle({ tabId, title: words ? `cookieferry: ${words}` : 'cookieferry' }),
  ]);
}

/** The browser gives a tab's address only for a site that the extension has the permission for. */
export async function showBadges(
  { shares, requests }: Overview,
  needsAnswer: boolean,
  only?: chrome.tabs.Tab,
): Promise<void> {
  const text = needsAnswer ? '!' : requests.length > 0 ? String(requests.length) : '';
  const words = needsAnswer ? 'nothing was shared yet' : text && 'a login is needed';
  if (!only) await mark(undefined, text, WAITING, words);
  for (const tab of only ? [only] : await chrome.tabs.query({})) {
    const share = shares.find((one) => one.store && isOfSite(tab.url, one));
    const isShared = !text && share && share.store === (await storeOfTab(tab));
    // The tab may have closed meanwhile.
    await (isShared ? mark(tab.id, 'on', SHARED, `${share.site} is shared`) : mark(tab.id, text, WAITING, words)).catch(
      () => {},
    );
  }
}
