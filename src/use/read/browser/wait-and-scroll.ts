// Brings out what a page shows only later, or only when it is scrolled.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '../../../web/chrome/context.js';
import { afterNextFrames, scrollMain, shownText } from '../../../web/chrome/in-page/scrolling.js';
import { activityOf, settle, unlessGone } from '../../../web/chrome/settle.js';

const POLL_MS = 100;
/** Fewer new lines than this are a clock or a footer, and not more of a list. */
const LEAST_NEW_LINES = 3;
const SETTLE_MS = 4000;

/** Waits until `isWanted` accepts the page's text. False when the time ran out. */
export async function waitForText(
  { tab }: Page,
  isWanted: (text: string) => Promise<boolean>,
  until: number,
  signal: AbortSignal,
): Promise<boolean> {
  while (!(await isWanted((await tab.run(shownText, []).catch(unlessGone)) ?? ''))) {
    if (performance.now() > until) return false;
    await sleep(POLL_MS, undefined, { signal }).catch(() => signal.throwIfAborted());
  }
  return true;
}

async function afterScrolling({ tab, traffic }: Page, signal: AbortSignal): Promise<void> {
  await tab.run(afterNextFrames, []);
  await settle(tab, traffic, signal, SETTLE_MS);
}

/** Scrolls down a screen at a time, and calls `look` before each move. */
export async function scrollOn(
  page: Page,
  screens: number,
  until: number,
  look: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  for (let left = screens; left > 0 && performance.now() < until; left--) {
    await look();
    if (!(await page.tab.run(scrollMain, ['down'])).moved) return;
    await afterScrolling(page, signal);
  }
}

/** Whether scrolling to the end brings more of a list. It is tried only on a page that listens for scrolling. */
export async function goesOn(page: Page, signal: AbortSignal): Promise<boolean> {
  if (!(await activityOf(page.tab))?.watchesScrolling) return false;
  const before = await page.tab.run(scrollMain, ['bottom']);
  if (!before.moved) return false;
  await afterScrolling(page, signal);
  const after = await page.tab.run(scrollMain, ['none']);
  const known = new Set(before.lines);
  const fresh = after.lines.filter((line) => !known.has(line)).length;
  return fresh >= LEAST_NEW_LINES && (after.height > before.height || fresh >= 0.2 * after.lines.length);
}
