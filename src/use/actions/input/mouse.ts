// The mouse presses its target or nothing. No click is ever made by script.

import { setTimeout as sleep } from 'node:timers/promises';
import { beginGuard, readGuard } from '../../../web/chrome/in-page/pointer.js';
import { afterNextFrames } from '../../../web/chrome/in-page/scrolling.js';
import { unlessGone } from '../../../web/chrome/settle.js';
import type { Tab } from '../../../web/chrome/tab.js';
import { type Aim, isWorse, mayPress, type Point, type Spot } from './aim.js';

/** Where the target is scrolled to for each try. The first leaves a hover menu open, and the others get out from under a sticky bar. */
const PLACES = ['nearest', 'center', 'end', 'start'] as const;
const SPOTS_PER_PLACE = 3;
/** Time for a menu to close or a backdrop to fade. */
const PAUSE_MS = 100;
const OFF_THE_PAGE = { x: -1, y: -1 };

/**
 * The target was `clicked`, or only `pressed` because it was not there for the release. A press is `lost` when no guard
 * saw where it went. Otherwise nothing was pressed, and `obstacle` is what was in the way, if anything was on the screen.
 */
export type Outcome = 'clicked' | 'pressed' | 'lost' | { obstacle?: Spot };

/** `beforePress` is called with the pointer in place, and throws if there is to be no press. */
export async function click(aim: Aim, beforePress: () => Promise<void>): Promise<Outcome> {
  let obstacle: Spot | undefined;
  for (const place of PLACES) {
    await aim.bringIntoView(place);
    for (const tried: Point[] = []; tried.length < SPOTS_PER_PLACE; ) {
      const planned = await aim.find(tried);
      if (!planned) break;
      tried.push(planned.point);
      // The pointer's coming may uncover the target as well as cover it.
      await moveTo(aim.tab, planned.point);
      const spot = await aim.spotAt(planned.point);
      const outcome =
        mayPress(spot) && !isWorse(spot, planned) && (await pressAndRelease(aim, spot.point, beforePress));
      if (outcome) return outcome;
      if (!mayPress(spot)) obstacle ??= spot;
      if (!mayPress(planned)) break;
    }
    // What the pointer itself holds open closes when it leaves.
    if (place !== PLACES[0]) await moveTo(aim.tab, OFF_THE_PAGE);
    await sleep(PAUSE_MS);
  }
  return { obstacle };
}

export async function moveTo(tab: Tab, point: Point): Promise<void> {
  await tab.send('Input.dispatchMouseEvent', { type: 'mouseMoved', ...point });
  await tab.run(afterNextFrames, []).catch(unlessGone);
}

/** Undefined when the press missed, and was kept from the page. */
async function pressAndRelease(aim: Aim, point: Point, beforePress: () => Promise<void>): Promise<Outcome | undefined> {
  const { tab, frameId } = aim;
  const others = (await framesOf(tab)).filter((id) => id !== frameId);
  const read = (endsIt: boolean) =>
    Promise.all([frameId, ...others].map((id) => tab.run(readGuard, [endsIt], id).catch(unlessGone)));
  const button = (type: 'mousePressed' | 'mouseReleased', at: Point) =>
    tab.send('Input.dispatchMouseEvent', { type, ...at, button: 'left', clickCount: 1 });
  let before: Awaited<ReturnType<typeof read>>;
  let after: typeof before;
  try {
    await Promise.all([
      tab.run(beginGuard, [true], frameId),
      ...others.map((id) => tab.run(beginGuard, [false], id).catch(unlessGone)),
    ]);
    await beforePress();
    await button('mousePressed', point);
    before = await read(false);
    await button('mouseReleased', before[0]?.press ? await releasePoint(aim, point) : point);
  } finally {
    after = await read(true);
  }
  if (before.some((landing) => landing?.press === false)) return undefined;
  if (before[0] && !before[0].press) return 'lost';
  // A document that has gone took its guard with it.
  return !after[0] || after[0].release ? 'clicked' : 'pressed';
}

/** A press may move its target, as when the field that loses the focus gets a message. The release follows it. */
async function releasePoint(aim: Aim, pressedAt: Point): Promise<Point> {
  const spot = await aim
    .spotAt(pressedAt)
    .then((same) => (mayPress(same) ? same : aim.find()))
    .catch(unlessGone);
  return spot && mayPress(spot) ? spot.point : pressedAt;
}

async function framesOf(tab: Tab): Promise<string[]> {
  const trees = [(await tab.send('Page.getFrameTree')).frameTree];
  for (const { childFrames = [] } of trees) trees.push(...childFrames);
  return trees.map(({ frame }) => frame.id);
}
