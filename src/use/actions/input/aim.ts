// Where on the screen a node can be pressed. Chrome's own hit test decides, which sees through frames and closed shadow trees.

import type { Protocol } from 'devtools-protocol';
import { coveringControl, describeCover } from '../../../web/chrome/in-page/cover.js';
import { type Share, shareOfImage } from '../../../web/chrome/in-page/image-map.js';
import { comeToRest, type Relation, relationToAim, takeAim } from '../../../web/chrome/in-page/pointer.js';
import { unlessGone } from '../../../web/chrome/settle.js';
import type { Tab } from '../../../web/chrome/tab.js';

const MAX_BOXES = 8;
const MAX_LISTENERS = 50;
const PRESS_EVENTS = /^(click|(mouse|pointer)(down|up))$/;
/** The places along each side of a box that are tried, from the middle outwards. */
const FRACTIONS = [0.5, 0.3, 0.7, 0.15, 0.85, 0, 1];

export interface Point {
  x: number;
  y: number;
}

/** A point of the viewport, and what lies on top there. */
export interface Spot {
  point: Point;
  relation: Relation;
  objectId?: string;
  frameId?: string;
}

/** A node on which a press counts as one on the target, and the part of its box where it does. */
interface Surface {
  objectId: string;
  share: Share;
}

const BEST_FIRST: Relation[] = ['own', 'words', 'part', 'lively', 'nested', 'foreign'];
const rankOf = ({ relation }: Spot) => BEST_FIRST.indexOf(relation);

export const mayPress = (spot?: Spot) => spot !== undefined && rankOf(spot) < BEST_FIRST.indexOf('nested');
export const isWorse = (spot: Spot, other: Spot) => rankOf(spot) > rankOf(other);

export class Aim {
  private constructor(
    readonly tab: Tab,
    readonly frameId: string,
    private readonly surfaces: Surface[],
  ) {}

  static async at(tab: Tab, frameId: string, objectId: string): Promise<Aim> {
    const ids = await nodesThatListen(tab, objectId);
    const listening = await Promise.all([...ids].slice(0, MAX_LISTENERS).map((id) => objectOf(tab, frameId, id)));
    const { result } = await tab.send('Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: String(takeAim),
      arguments: listening.flatMap((one) => (one ? { objectId: one } : [])),
    });
    const items = await tab.send('Runtime.getProperties', { objectId: result.objectId ?? '', ownProperties: true });
    const surfaces = items.result.flatMap(({ value }) =>
      value?.subtype === 'node' ? surfaceOf(tab, objectId, value) : [],
    );
    return new Aim(tab, frameId, await Promise.all(surfaces));
  }

  bringIntoView(block: ScrollLogicalPosition): Promise<void> {
    return this.tab.run(comeToRest, [block], this.frameId);
  }

  /** The best spot that is not among `tried`. If none may be pressed, it is the middle. Undefined when nothing is on the screen. */
  async find(tried: Point[] = []): Promise<Spot | undefined> {
    const [view, ...boxes] = await Promise.all([
      this.viewport(),
      ...this.surfaces.map(async ({ objectId, share }) => {
        const found = await this.tab.send('DOM.getContentQuads', { objectId }).catch(unlessGone);
        return (found?.quads ?? []).slice(0, MAX_BOXES).map((quad) => ({ quad, share }));
      }),
    ]);
    const grids = boxes.flat().map(({ quad, share }) => pointsIn(quad, share, view));
    const isNew = ({ x, y }: Point) => !tried.some((point) => point.x === x && point.y === y);
    const known = new Map<number, Promise<Omit<Spot, 'point'>>>();
    const spots: Spot[] = [];
    // The middle is nearly always free, so it is asked for by itself.
    for (const points of grids.flatMap((grid) => [grid.slice(0, 1), grid.slice(1)])) {
      spots.push(...(await Promise.all(points.filter(isNew).map((point) => this.look(point, view, known)))));
      const own = spots.find(({ relation }) => relation === 'own');
      if (own) return own;
    }
    return spots.filter(mayPress).sort((a, b) => rankOf(a) - rankOf(b))[0] ?? spots[0];
  }

  async spotAt(point: Point): Promise<Spot> {
    return this.look(point, await this.viewport(), new Map());
  }

  async coverAt({ objectId }: Spot): Promise<ReturnType<typeof describeCover> | undefined> {
    return objectId ? this.tab.call({ objectId }, describeCover, []).catch(unlessGone) : undefined;
  }

  /** The control that `coverAt` has just named. */
  async coveringNode({ objectId }: Spot): Promise<number | undefined> {
    const { result } = await this.tab.send('Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: String(coveringControl),
    });
    if (!result.objectId) return undefined;
    return (await this.tab.send('DOM.describeNode', { objectId: result.objectId })).node.backendNodeId;
  }

  private async viewport(): Promise<Protocol.Page.LayoutViewport> {
    return (await this.tab.send('Page.getLayoutMetrics')).cssLayoutViewport;
  }

  private async look(
    point: Point,
    { pageX, pageY }: Protocol.Page.LayoutViewport,
    known: Map<number, Promise<Omit<Spot, 'point'>>>,
  ): Promise<Spot> {
    // This command counts from the corner of the document, and the mouse from that of the viewport.
    const hit = await this.tab
      .send('DOM.getNodeForLocation', { x: point.x + pageX, y: point.y + pageY })
      .catch(unlessGone);
    if (!hit) return { point, relation: 'foreign' };
    const judged = known.get(hit.backendNodeId) ?? this.judge(hit);
    known.set(hit.backendNodeId, judged);
    return { point, ...(await judged) };
  }

  private async judge({ frameId, backendNodeId }: Protocol.DOM.GetNodeForLocationResponse) {
    const objectId = await objectOf(this.tab, frameId, backendNodeId);
    const relation =
      objectId && frameId === this.frameId && (await this.tab.call({ objectId }, relationToAim, []).catch(unlessGone));
    return { objectId, frameId, relation: relation || ('foreign' as const) };
  }
}

/**
 * The nodes in the target that listen for presses. Chrome is asked about the node as the page's own scripts see it. Asked
 * through our script world, it answers too, and the page then crashes at a later garbage collection.
 */
async function nodesThatListen(tab: Tab, objectId: string): Promise<Set<number>> {
  const { backendNodeId } = (await tab.send('DOM.describeNode', { objectId })).node;
  const { objectId: own = '' } = (await tab.send('DOM.resolveNode', { backendNodeId })).object;
  const { listeners } = await tab.send('DOMDebugger.getEventListeners', { objectId: own, depth: -1, pierce: true });
  tab.post('Runtime.releaseObject', { objectId: own });
  return new Set(listeners.flatMap(({ type, backendNodeId }) => (PRESS_EVENTS.test(type) && backendNodeId) || []));
}

/** A node as an object of our script world, unless it has gone. */
export async function objectOf(tab: Tab, frameId: string, backendNodeId: number): Promise<string | undefined> {
  const resolved = await tab
    .world(frameId)
    .then((executionContextId) => tab.send('DOM.resolveNode', { backendNodeId, executionContextId }))
    .catch(unlessGone);
  return resolved?.object.objectId;
}

/** An area of an image map has no box, and takes a share of its image's. */
async function surfaceOf(
  tab: Tab,
  target: string,
  { objectId = '', className }: Protocol.Runtime.RemoteObject,
): Promise<Surface> {
  if (className !== 'HTMLImageElement') return { objectId, share: [0, 0, 1, 1] };
  const { result } = await tab.send('Runtime.callFunctionOn', {
    objectId: target,
    functionDeclaration: String(shareOfImage),
    arguments: [{ objectId }],
    returnByValue: true,
  });
  return { objectId, share: result.value };
}

/** Points all over the visible part of a share of a box, the nearest to its middle first. */
function pointsIn(quad: number[], share: Share, view: Protocol.Page.LayoutViewport): Point[] {
  const along = (axis: number, size: number) => {
    const corners = quad.filter((_, index) => index % 2 === axis);
    const [first, last] = [Math.min(...corners), Math.max(...corners)];
    const edge = (side: number) => first + (share[side] ?? 0) * (last - first);
    const [from, to] = [Math.max(edge(axis), 0), Math.min(edge(axis + 2), size)];
    const margin = Math.min(2, (to - from) / 2);
    const places = FRACTIONS.map((part) => Math.floor(from + margin + part * (to - from - 2 * margin)));
    return to - from > 1 ? [...new Set(places)] : [];
  };
  const [xs, ys] = [along(0, view.clientWidth), along(1, view.clientHeight)];
  return ys
    .flatMap((y, row) => xs.map((x, column) => ({ point: { x, y }, rank: row + column })))
    .sort((a, b) => a.rank - b.rank)
    .map(({ point }) => point);
}
