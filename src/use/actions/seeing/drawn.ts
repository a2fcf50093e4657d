// The words that Chrome has laid out in a tab: in every frame and shadow tree, whatever the accessibility tree leaves out.

import type { Protocol } from 'devtools-protocol';
import { lazily } from '../../../base/lazily.js';
import type { Tab } from '../../../web/chrome/tab.js';

const TEXT_NODE = 3;
const BLACK = { filter: 'brightness(0)', 'background-color': 'rgb(0, 0, 0)', 'background-clip': 'border-box' };
/** Where a pseudo-element stands among its element's children. */
const PSEUDO_ORDER: Record<string, number> = { marker: -2, before: -1, after: 1 };

export interface DrawnElement {
  frameId: string;
  backendNodeId: number;
}

/** An element, with its runs and its children in the order of reading. */
export interface Holder extends DrawnElement {
  tag: string;
  hasBox: boolean;
  parts: (Run | Holder)[];
}

/** A text node, or the content of a pseudo-element. */
export interface Run {
  id: number;
  /** The element that it is drawn in. All of an element's runs share one object. */
  holder: Holder;
  pseudo?: string;
  written: string;
  /** After `text-transform`. */
  drawn: string;
  takesRoom: boolean;
}

/** A field or an image, whose words Chrome draws by itself. */
export interface Box extends DrawnElement {
  texts: string[];
  isImage: boolean;
  isBlack: boolean;
}

export interface Drawn {
  /** In the order of reading. */
  runs: Run[];
  boxes: Box[];
}

export async function readDrawn(tab: Tab): Promise<Drawn> {
  const { documents, strings } = await tab.send('DOMSnapshot.captureSnapshot', { computedStyles: Object.keys(BLACK) });
  const parts = documents.map((document) => drawnIn(document, (index) => strings[index ?? -1] ?? ''));
  return { runs: parts.flatMap(({ runs }) => runs), boxes: parts.flatMap(({ boxes }) => boxes) };
}

function drawnIn(document: Protocol.DOMSnapshot.DocumentSnapshot, text: (index?: number) => string): Drawn {
  const { nodes, layout } = document;
  const frameId = text(document.frameId);
  const sparse = (data?: Protocol.DOMSnapshot.RareStringData) =>
    new Map(data?.index.map((node, at) => [node, text(data.value[at])]));
  const [pseudos, inputValues, textValues] = [
    sparse(nodes.pseudoType),
    sparse(nodes.inputValue),
    sparse(nodes.textValue),
  ];
  const children = indexesByValue(nodes.parentIndex ?? []);
  const layouts = indexesByValue(layout.nodeIndex);
  const idOf = (node: number) => nodes.backendNodeId?.[node] ?? 0;
  const isText = (node: number) => nodes.nodeType?.[node] === TEXT_NODE;
  const attribute = (node: number, name: string) => {
    const pairs = nodes.attributes?.[node] ?? [];
    const at = pairs.findIndex((one, index) => index % 2 === 0 && text(one) === name);
    return at < 0 ? '' : text(pairs[at + 1]);
  };
  const wordsUnder = (node: number): string[] => {
    if (isText(node)) return [text(nodes.nodeValue?.[node])];
    const inner = (children.get(node) ?? []).map(wordsUnder);
    return [inner.map(([whole]) => whole).join(''), attribute(node, 'label'), ...inner.flat()];
  };
  const tagOf = (node: number) => text(nodes.nodeName?.[node]).toLowerCase();
  const byId = lazily(() => indexesByValue(nodes.attributes?.map((_, node) => `#${attribute(node, 'id')}`) ?? []));

  /** An SVG `use` draws a copy of another element, which may hold more of its kind. Chrome lists no copy. */
  function wordsCopiedBy(use: number): string[] {
    const copied = new Set([use]);
    for (const node of copied) {
      const link = tagOf(node) === 'use' ? attribute(node, 'href') || attribute(node, 'xlink:href') : '';
      const originals = byId().get(link.replace(/^[^#]*/, '')) ?? [];
      for (const next of [...originals, ...(children.get(node) ?? [])]) copied.add(next);
    }
    return [...copied].filter((node) => tagOf(node) === 'text').flatMap(wordsUnder);
  }

  function textsOfBox(node: number, tag: string): string[] | undefined {
    if (tag === 'select') return wordsUnder(node);
    if (tag === 'use') return wordsCopiedBy(node);
    if (tag === 'img') return [attribute(node, 'alt') || attribute(node, 'title')];
    if (tag === 'textarea') return [textValues.get(node) || attribute(node, 'placeholder')];
    if (tag !== 'input' || /^(checkbox|radio|range|color)$/i.test(attribute(node, 'type'))) return undefined;
    return [inputValues.get(node) || attribute(node, 'placeholder'), attribute(node, 'alt')];
  }

  const drawn: Drawn = { runs: [], boxes: [] };
  const pending: { node: number; holder?: Holder }[] = [{ node: 0 }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, holder } = next;
    const own = layouts.get(node) ?? [];
    const pseudo = pseudos.get(node);
    const words = own.map((at) => text(layout.text[at])).join('');
    const written = isText(node) ? text(nodes.nodeValue?.[node]) : words;
    // A first letter is a part of its text node already.
    if (holder && own.length > 0 && written && (isText(node) || (pseudo && pseudo !== 'first-letter'))) {
      const takesRoom = own.some((at) => layout.bounds[at]?.slice(2).every((side) => side > 0));
      const run = { id: idOf(node), holder, pseudo, written, drawn: words, takesRoom };
      drawn.runs.push(run);
      if (!pseudo) holder.parts.push(run);
    }
    const tag = tagOf(node);
    const element: Holder = { frameId, backendNodeId: idOf(node), tag, hasBox: own.length > 0, parts: [] };
    if (!isText(node) && !pseudo) holder?.parts.push(element);
    const texts = own.length > 0 && textsOfBox(node, tag);
    if (texts) {
      const isBlack = String(layout.styles[own[0] ?? 0]?.map((one) => text(one))) === String(Object.values(BLACK));
      drawn.boxes.push({ frameId, backendNodeId: idOf(node), texts, isImage: tag === 'img', isBlack });
      continue;
    }
    const inner = children.get(node) ?? [];
    const place = (child: number) => PSEUDO_ORDER[pseudos.get(child) ?? ''] ?? 0;
    for (const child of inner.toSorted((a, b) => place(a) - place(b)).reverse())
      pending.push({ node: child, holder: element });
  }
  return drawn;
}

function indexesByValue<T>(values: T[]): Map<T, number[]> {
  const indexes = new Map<T, number[]>();
  for (const [index, value] of values.entries()) {
    if (!indexes.has(value)) indexes.set(value, []);
    indexes.get(value)?.push(index);
  }
  return indexes;
}
