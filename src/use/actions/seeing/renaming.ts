// A page may keep a node and give it another meaning. So a control is pressed only under a name that the agent has been told.

import { unlessGone } from '../../../web/chrome/settle.js';
import type { NodeRef } from '../input/control.js';

/** What a row or a card shows under the pointer, and what then becomes a part of its name. */
const EXTRAS = /^(button|link|checkbox|image|tooltip)$/;

const squeezed = (name: string) => name.replace(/\s+/g, '');
const lettersOf = (name: string) => name.replace(/\P{L}/gu, '');

/** The names by which the agent knows one element. */
export class KnownNames {
  /** As the page was last read. */
  shown?: string;
  /** Those that refusals have given since the last press. With `ticks`, its figures change by themselves. */
  private told: { name: string; ticks: boolean }[] = [];

  /** The element's present name if it is news, which from then on it is not. */
  async news({ tab, backendNodeId }: NodeRef): Promise<string | undefined> {
    const { shown, told } = this;
    if (shown === undefined) return undefined;
    const tree = await tab
      .send('Accessibility.getPartialAXTree', { backendNodeId, fetchRelatives: false })
      .catch(unlessGone);
    const [node] = tree?.nodes ?? [];
    if (!node || node.ignored) return undefined;
    const present = String(node.name?.value ?? '');
    const known = [{ name: shown, ticks: false }, ...told];
    const isKnown = known.some(({ name, ticks }) =>
      ticks ? lettersOf(name) === lettersOf(present) : squeezed(name) === squeezed(present),
    );
    if (isKnown || (await differsInExtras({ tab, backendNodeId }, shown, present))) {
      this.told = [];
      return undefined;
    }
    told.push({ name: present, ticks: known.some(({ name }) => lettersOf(name) === lettersOf(present)) });
    return present;
  }
}

async function differsInExtras(
  { tab, backendNodeId }: Pick<NodeRef, 'tab' | 'backendNodeId'>,
  old: string,
  present: string,
): Promise<boolean> {
  const inside = await tab.send('Accessibility.queryAXTree', { backendNodeId }).catch(unlessGone);
  const extras = (inside?.nodes ?? [])
    .filter(({ role, backendDOMNodeId }) => backendDOMNodeId !== backendNodeId && EXTRAS.test(String(role?.value)))
    .map(({ name }) => squeezed(String(name?.value ?? '')));
  const bare = (name: string) => extras.reduce((rest, extra) => rest.replace(extra, ''), squeezed(name));
  return bare(old) !== '' && bare(old) === bare(present);
}
