import { setMask } from '../browser/in-page/controls.js';
import type { AgentPage } from './agent-page.js';
import { Control } from './control.js';
import { readTree } from './snapshot.js';

/** A PNG of the viewport, with filled credentials and any text that shows a secret painted over. */
export async function maskedScreenshot(agentPage: AgentPage): Promise<string> {
  const { tab } = agentPage.windows.front;
  const lines = await readTree(tab);
  await agentPage.noteTokens();
  const filter = agentPage.home.redactor.filter();
  const showing = lines.filter(({ name, value }) => filter(`${name}\n${value}`) !== `${name}\n${value}`);
  const masked = await Promise.all(
    [...agentPage.elements.secretFields, ...showing].map(({ ref }) => Control.resolve(ref)),
  );
  try {
    await Promise.all(masked.map((control) => control?.call(setMask, true)));
    return (await tab.send('Page.captureScreenshot', { format: 'png' })).data;
  } finally {
    await Promise.allSettled(masked.map((control) => control?.call(setMask, false)));
  }
}
