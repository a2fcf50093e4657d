import { codeOf, FerryError } from '../base/errors.js';
import {
  type ControlState,
  chooseOption,
  clickByScript,
  enterText,
  inspect,
  isReachable,
} from '../browser/in-page/controls.js';
import type { Tab } from '../browser/tab.js';

/** A node of a page, as a snapshot or a search found it. */
export interface NodeRef {
  tab: Tab;
  frameId: string;
  backendNodeId: number;
  /** Its role and name, for messages and the audit trail. */
  label: string;
}

export function stale(what: string): FerryError {
  return new FerryError(
    'stale_uid',
    `${what} is stale: it is not on the page now. Call take_snapshot and use a uid from that.`,
  );
}

/** A node that is on the page now, and can be acted on. */
export class Control {
  private constructor(
    readonly ref: NodeRef,
    private readonly objectId: string | undefined,
    readonly state: ControlState,
  ) {}

  /** Undefined when the node has gone. */
  static async resolve(ref: NodeRef): Promise<Control | undefined> {
    const { tab, frameId, backendNodeId } = ref;
    try {
      const { objectId } = (
        await tab.send('DOM.resolveNode', { backendNodeId, executionContextId: await tab.world(frameId) })
      ).object;
      const state = await tab.call({ objectId }, inspect, []);
      return state.connected ? new Control(ref, objectId, state) : undefined;
    } catch (error) {
      if (codeOf(error) === 'browser_closed') throw error;
      return undefined;
    }
  }

  call<A extends unknown[], R>(script: (this: never, ...args: A) => R, ...args: A): Promise<Awaited<R>> {
    return this.ref.tab.call({ objectId: this.objectId }, script as (...args: A) => R, args);
  }

  /** A real mouse click, unless the node has no box to aim at. */
  async click(): Promise<void> {
    const { tab } = this.ref;
    const { objectId } = this;
    if (this.state.disabled) throw this.refusal('is disabled. Fill in what it needs first.');
    if (this.state.kind === 'option') return void (await this.call(chooseOption, ''));
    const point = await tab
      .send('DOM.scrollIntoViewIfNeeded', { objectId })
      .then(() => tab.send('DOM.getContentQuads', { objectId }))
      .then(({ quads }) => quads.map(middleOf).find(Boolean))
      .catch(() => undefined);
    const reachable = point && (await this.call(isReachable));
    // A styled checkbox often lies under its own decoration.
    if (!reachable && (!point || this.state.kind === 'toggle')) return this.call(clickByScript);
    if (!reachable)
      throw this.refusal(
        'is covered by another element, such as a dialog. Call take_snapshot, and deal with that first.',
      );
    await tab.send('Input.dispatchMouseEvent', { type: 'mouseMoved', ...point });
    for (const type of ['mousePressed', 'mouseReleased'] as const)
      await tab.send('Input.dispatchMouseEvent', { type, ...point, button: 'left', clickCount: 1 });
  }

  /** Throws unless `fill` has a chance. */
  checkFillable(withSecret: boolean): void {
    const { kind, disabled } = this.state;
    if (disabled) throw this.refusal('is disabled. Enable it first.');
    if (kind === 'other' || kind === 'option')
      throw this.refusal('is not a field. Use click, or the uid of a textbox, select or checkbox.');
    if (withSecret && kind !== 'text')
      throw this.refusal('is not a text field, so it takes no credential. Use the uid of a textbox.');
  }

  async fill(value: string): Promise<void> {
    if (this.state.kind === 'toggle') {
      const wanted = /^(true|on|yes|1|checked)$/i.test(value);
      if (!wanted && !/^(false|off|no|0|unchecked|)$/i.test(value))
        throw this.refusal('is a checkbox or radio button. Give "true" or "false".');
      if (wanted !== this.state.checked) await this.click();
    } else if (this.state.kind === 'select') {
      if (!(await this.call(chooseOption, value)))
        throw this.refusal('has no such option. Give the text of one that take_snapshot lists.');
    } else if (!(await this.call(enterText, value))) {
      throw this.refusal('is read-only or hidden, or does not take that value. Call take_snapshot to see its state.');
    }
  }

  private refusal(cause: string): FerryError {
    return new FerryError('not_actionable', `${this.ref.label} ${cause}`);
  }
}

function middleOf([left = 0, top = 0, , , right = 0, bottom = 0]: number[]): { x: number; y: number } | undefined {
  return Math.abs((right - left) * (bottom - top)) > 1 ? { x: (left + right) / 2, y: (top + bottom) / 2 } : undefined;
}
