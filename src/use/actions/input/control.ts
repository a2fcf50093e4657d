import { codeOf, FerryError } from '../../../base/errors.js';
import { type ControlState, chooseOption, enterText, inspect } from '../../../web/chrome/in-page/controls.js';
import { unlessGone } from '../../../web/chrome/settle.js';
import type { Tab } from '../../../web/chrome/tab.js';
import { Aim, type Spot } from './aim.js';
import { click, moveTo } from './mouse.js';

/** A node of a page, as a snapshot or a search found it. */
export interface NodeRef {
  tab: Tab;
  frameId: string;
  backendNodeId: number;
  /** Its role and name, for messages and the audit trail. */
  label: string;
}

/** What the agent has been told of a control and its page. */
export interface Acquaintance {
  /** The control's present name, if the agent does not know it by that. */
  newName(): Promise<string | undefined>;
  uidOf(other: NodeRef): number;
}

export function isSameNode(a: NodeRef, b: NodeRef): boolean {
  return a.tab === b.tab && a.backendNodeId === b.backendNodeId;
}

export function stale(what: string): FerryError {
  return new FerryError(
    'stale_uid',
    `${what} is stale: it is not on the page now. Call take_snapshot and use a uid from that.`,
  );
}

/** A node that is on the page now, and can be acted on. */
export class Control {
  /** What the agent should know of a click that was not whole. */
  warning?: string;

  private constructor(
    readonly ref: NodeRef,
    private readonly objectId: string | undefined,
    readonly state: ControlState,
    private readonly known?: Acquaintance,
  ) {}

  /** Undefined when the node has gone. */
  static async resolve(ref: NodeRef, known?: Acquaintance): Promise<Control | undefined> {
    const { tab, frameId, backendNodeId } = ref;
    try {
      const { objectId } = (
        await tab.send('DOM.resolveNode', { backendNodeId, executionContextId: await tab.world(frameId) })
      ).object;
      const state = await tab.call({ objectId }, inspect, []);
      return state.connected ? new Control(ref, objectId, state, known) : undefined;
    } catch (error) {
      if (codeOf(error) === 'browser_closed') throw error;
      return undefined;
    }
  }

  call<A extends unknown[], R>(script: (this: never, ...args: A) => R, ...args: A): Promise<Awaited<R>> {
    return this.ref.tab.call({ objectId: this.objectId }, script as (...args: A) => R, args);
  }

  /** A real mouse click on the node, a part of it or its label. If none of these can be reached, nothing is pressed. */
  async click(): Promise<void> {
    if (this.state.disabled) throw this.refusal('is disabled. Fill in what it needs first.');
    if (this.state.kind === 'option') return void (await this.checkName().then(() => this.call(chooseOption, '')));
    const aim = await this.aim();
    const outcome = await click(aim, () => this.checkName());
    if (typeof outcome === 'object') throw await this.outOfReach(aim, outcome.obstacle);
    if (outcome === 'lost')
      throw this.refusal('did not get the press, and what did is not known. Call take_snapshot before you try again.');
    if (outcome === 'pressed')
      this.warning = `${this.ref.label} was pressed, and went away or was covered before the release, so it got no whole click. Many menus open that way. Check changes.`;
  }

  /** A neighbour that lies over the node is pointed at in its place, since the pointer's coming often shows just that. */
  async hover(): Promise<void> {
    const aim = await this.aim();
    await aim.bringIntoView('nearest');
    let spot = await aim.find();
    if (!spot || spot.relation === 'foreign') spot = await aim.bringIntoView('center').then(() => aim.find());
    if (!spot) throw this.refusal('has no box on the screen to point at. Hover over the element that holds it.');
    if (spot.relation === 'foreign' && (await aim.coverAt(spot))?.isOverlay) throw await this.outOfReach(aim, spot);
    await moveTo(this.ref.tab, spot.point);
  }

  /** Throws unless `fill` has a chance. */
  checkFillable(withSecret: boolean): void {
    const { kind, disabled } = this.state;
    if (disabled) throw this.refusal('is disabled. Enable it first.');
    if (kind === 'file')
      throw this.refusal('takes a file. Use upload_file, which needs the operator to have set files.directory.');
    if (kind === 'other' || kind === 'option')
      throw this.refusal('is not a field. Use click, or the uid of a textbox, select or checkbox.');
    if (withSecret && kind !== 'text')
      throw this.refusal('is not a text field, so it takes no credential. Use the uid of a textbox.');
  }

  /** No option is found by a text that `isHidden`, since that would confirm a guess. */
  async fill(value: string, isHidden = false): Promise<void> {
    if (this.state.kind === 'toggle') {
      const wanted = /^(true|on|yes|1|checked)$/i.test(value);
      if (!wanted && !/^(false|off|no|0|unchecked|)$/i.test(value))
        throw this.refusal('is a checkbox or radio button. Give "true" or "false".');
      if (wanted === this.state.checked) return;
      if (!wanted && this.state.radio)
        throw this.refusal('is a radio button, which cannot be turned off. Choose another of its group.');
      await this.click();
    } else if (this.state.kind === 'select') {
      if (isHidden || !(await this.call(chooseOption, value)))
        throw this.refusal('has no such option. Give the text of one that take_snapshot lists.');
    } else if (!(await this.call(enterText, value))) {
      throw this.refusal(
        'is read-only or hidden, or does not take that value or one so long. Call take_snapshot to see its state.',
      );
    }
  }

  private async checkName(): Promise<void> {
    const name = await this.known?.newName();
    if (name !== undefined)
      throw this.refusal(
        `is now named ${JSON.stringify(name)}, so nothing was pressed. If that is what you mean, use the same uid again.`,
      );
  }

  private aim(): Promise<Aim> {
    return Aim.at(this.ref.tab, this.ref.frameId, this.objectId ?? '');
  }

  private async outOfReach(aim: Aim, obstacle: Spot | undefined): Promise<FerryError> {
    if (!(await Control.resolve(this.ref))) return stale(this.ref.label);
    const cover = obstacle && (await aim.coverAt(obstacle));
    if (!cover)
      return this.refusal(
        'is not on the screen, or keeps moving from under the pointer, so nothing was pressed. Open or hover over what holds it, or reach it with press_key.',
      );
    const { tab, frameId } = { ...this.ref, ...obstacle };
    const backendNodeId = this.known && (await aim.coveringNode(obstacle).catch(unlessGone));
    const uid = backendNodeId && this.known?.uidOf({ tab, frameId, backendNodeId, label: cover.name });
    const name = uid ? `uid=${uid} ${cover.name}` : cover.name;
    return this.refusal(
      obstacle.relation === 'nested'
        ? `has no free part: ${name} lies on it, so nothing was pressed. Call take_snapshot, and click the control that you mean.`
        : `is covered: the pointer would meet ${name}, so nothing was pressed. Click that if it is what you mean, or call take_snapshot and close it first.`,
    );
  }

  private refusal(cause: string): FerryError {
    return new FerryError('not_actionable', `${this.ref.label} ${cause}`);
  }
}
