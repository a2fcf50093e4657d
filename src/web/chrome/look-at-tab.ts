import { MAX_NESTING } from '../html/limits.js';
import { parseHtml } from '../html/visible-tree.js';
import { factsOf, type PageFacts } from '../signs/facts.js';
import type { View } from '../signs/judge.js';
import { readSituation } from './in-page/page-status.js';
import { serialisePage } from './in-page/serialise.js';
import type { Tab } from './tab.js';

const MAX_LOOK_LENGTH = 8 * 1024 * 1024;

export interface LivePage extends View {
  facts: PageFacts;
  /** Still being parsed, or about to be refreshed to another address. */
  loading: boolean;
  /** Whether it has scripts, and whether those that are written into it have a timer and a way to go elsewhere. */
  scripts: 'none' | 'some' | 'leaving';
}

/** What a tab shows, for the judge. What is in its fields does not leave the page. */
export async function lookAt(tab: Tab): Promise<LivePage> {
  const world = { executionContextId: await tab.world() };
  const [{ address, ...situation }, html] = await Promise.all([
    tab.call(world, readSituation, []),
    tab.call(world, serialisePage, ['without-values', MAX_LOOK_LENGTH, MAX_NESTING]),
  ]);
  return { url: new URL(address), ...situation, facts: factsOf(parseHtml(html ?? '')) };
}
