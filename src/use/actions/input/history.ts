import { within } from '../../../base/async.js';
import { FerryError } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import type { Page } from '../../../web/chrome/context.js';
import { isStub } from '../../../web/chrome/state/storage.js';

export type HistoryMove = 'back' | 'forward' | 'reload';

const START_MS = 2 * SECOND;

/** Starts a move through the tab's history. No form is ever sent again by it. */
export async function moveInHistory({ tab, traffic }: Page, move: HistoryMove): Promise<void> {
  const { currentIndex, entries } = await tab.send('Page.getNavigationHistory');
  const entry = entries[currentIndex + { back: -1, forward: 1, reload: 0 }[move]];
  if (!entry || isStub(entry.url) || !/^https?:/.test(entry.url))
    throw new FerryError('no_history', `There is no page to go ${move} to. Give a url instead.`);
  if (move === 'reload' && traffic.document?.method !== 'GET') {
    await tab.send('Page.navigate', { url: entry.url.split('#')[0] ?? '' });
    return;
  }
  const stops: (() => void)[] = [];
  const started = new Promise((resolve) => {
    stops.push(tab.on('Page.navigatedWithinDocument', resolve), tab.on('Page.frameNavigated', resolve));
    stops.push(tab.on('Network.requestWillBeSent', (event) => event.type === 'Document' && resolve(event)));
  });
  await (move === 'reload' ? tab.send('Page.reload') : tab.send('Page.navigateToHistoryEntry', { entryId: entry.id }));
  await within(START_MS, started);
  for (const stop of stops) stop();
}
