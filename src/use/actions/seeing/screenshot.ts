import { FerryError } from '../../../base/errors.js';
import { addMask, type Mask, removeMasks, showsPicture } from '../../../web/chrome/in-page/masks.js';
import { unlessGone } from '../../../web/chrome/settle.js';
import type { Tab } from '../../../web/chrome/tab.js';
import type { AgentPage } from '../agent-page.js';
import { objectOf } from '../input/aim.js';
import { type Box, type DrawnElement, type Run, readDrawn } from './drawn.js';
import { secretRuns, textMasks } from './stand-ins.js';

const TRIES = 3;

/** What a page draws, and which of it shows a secret. */
interface Exposure {
  runs: Run[];
  secretRuns: Map<Run, string>;
  secretBoxes: Box[];
}

/** A PNG of the viewport without its secrets. It is given only if, once it is taken, the page is seen to draw none. */
export async function maskedScreenshot(agentPage: AgentPage): Promise<string> {
  const { tab } = agentPage.windows.front;
  for (let tries = 0; tries < TRIES; tries++) {
    const before = await exposureOf(agentPage, tab);
    const masks = masksFor(before);
    try {
      // Words copy the look of the text that they stand in for, so they come before that is hidden.
      for (const areWords of [true, false]) {
        const some = masks.filter(([, { kind }]) => (kind === 'words') === areWords);
        await Promise.all(some.map(([element, mask]) => callOn(tab, element, addMask, mask)));
      }
      const { data } = await tab.send('Page.captureScreenshot', { format: 'png' });
      if (isMasked(await exposureOf(agentPage, tab), before)) return data;
    } finally {
      const frames = new Set(masks.map(([{ frameId }]) => frameId));
      await Promise.allSettled([...frames].map((frameId) => tab.run(removeMasks, [], frameId)));
    }
  }
  throw new FerryError(
    'cannot_mask',
    'The page shows a secret that could not be masked, or keeps drawing one anew, so no screenshot is given. Call take_snapshot.',
  );
}

async function exposureOf(agentPage: AgentPage, tab: Tab): Promise<Exposure> {
  const drawn = await readDrawn(tab);
  await agentPage.noteTokens();
  const locate = agentPage.home.redactor.locator();
  if (!locate)
    throw new FerryError(
      'cannot_mask',
      'The filter for secrets failed, so no screenshot was taken. The operator can run: cookieferry doctor',
    );
  const runs = drawn.runs.filter(({ takesRoom, written }) => takesRoom || written.trim() === '');
  const filled = agentPage.elements.secretFields.flatMap(({ ref }) => (ref.tab === tab ? ref.backendNodeId : []));
  const secretBoxes: Box[] = [];
  for (const box of drawn.boxes) {
    const isSecret = filled.includes(box.backendNodeId) || box.texts.some((text) => locate(text).length > 0);
    if (isSecret && !(box.isImage && (await callOn(tab, box, showsPicture)))) secretBoxes.push(box);
  }
  return { runs, secretRuns: secretRuns(runs, locate), secretBoxes };
}

function masksFor({ secretRuns, secretBoxes }: Exposure): [DrawnElement, Mask][] {
  return [...secretBoxes.map((box): [DrawnElement, Mask] => [box, { kind: 'box' }]), ...textMasks(secretRuns)];
}

/** The rest of a secret would not be known as one, so each text that held a part must also have gone. */
function isMasked(now: Exposure, before: Exposure): boolean {
  const masked = new Set([...before.secretRuns.keys()].flatMap(({ id, pseudo }) => (pseudo ? [] : id)));
  return (
    now.secretRuns.size === 0 &&
    now.secretBoxes.every(({ isBlack }) => isBlack) &&
    !now.runs.some(({ id, written }) => masked.has(id) && written.trim() !== '')
  );
}

async function callOn<A extends unknown[], R>(
  tab: Tab,
  { frameId, backendNodeId }: DrawnElement,
  script: (this: Node, ...args: A) => R,
  ...args: A
): Promise<Awaited<R> | undefined> {
  const objectId = await objectOf(tab, frameId, backendNodeId);
  return objectId ? tab.call({ objectId }, script as (...args: A) => R, args).catch(unlessGone) : undefined;
}
