import { attributeValues, blindTo } from '../../web/chrome/in-page/selectors.js';
import type { AgentPage } from './agent-page.js';

/**
 * An agent's selector for one frame, or null if it is not valid. It matches no attribute that holds a hidden value, so
 * `[value^=a]` cannot spell one out.
 */
export async function blindSelector(agentPage: AgentPage, frameId: string, selector: string): Promise<string | null> {
  if (!selector.includes('=')) return selector;
  const { tab } = agentPage.windows.front;
  const values = await tab.run(attributeValues, [], frameId);
  await agentPage.noteTokens();
  return tab.run(blindTo, [selector, values.filter(agentPage.home.redactor.valueFinder())], frameId);
}
