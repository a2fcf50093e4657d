// Whether two neighbours with no space between them in the HTML are two values, where no style sheet at hand says so.
import { looksRandom } from '../../store/redact/looks-random.js';
import type { Element, Node } from '../html/tree.js';

/** Elements that change how letters look, and say nothing of where a value ends. */
const FORMATTING = new Set(
  'b strong i em u s del ins mark font small big abbr wbr bdi bdo ruby rb q cite var sub sup code kbd tt nobr'.split(
    ' ',
  ),
);
const EDGE = 40;

/** Up to 40 characters of the text at one end of a node. */
export function edgeOf(node: Node, end: 'first' | 'last'): string {
  if (typeof node === 'string') return end === 'first' ? node.slice(0, EDGE) : node.slice(-EDGE);
  if (node.hidden) return '';
  const { children } = node;
  for (let at = 0; at < children.length; at++) {
    const edge = edgeOf(children[end === 'first' ? at : children.length - 1 - at] as Node, end);
    if (edge) return edge;
  }
  return '';
}

/** Its classes if it is a box that a style sheet may set apart, and otherwise undefined. */
function boxOf(node: Node): string | undefined {
  if (typeof node === 'string') return undefined;
  const classes = node.attributes.class ?? '';
  if (node.name.includes('-') || node.name === 'a' || node.name === 'time') return `${node.name} ${classes}`;
  return FORMATTING.has(node.name) && !classes ? undefined : classes;
}

export function standApart(left: Node, right: Node, parent: Element): boolean {
  const [leftBox, rightBox] = [boxOf(left), boxOf(right)];
  if (leftBox === undefined && rightBox === undefined) return areTwoNumbers(left, right);
  const before = /\S*$/.exec(edgeOf(left, 'last'))?.[0] ?? '';
  const after = /^\S*/.exec(edgeOf(right, 'first'))?.[0] ?? '';
  if (!/[\p{L}\p{N}%)€£]$/u.test(before) || !/^(?:[\p{L}\p{N}]|[-+−($€£#]\d)/u.test(after)) return false;
  // A token that is written in pieces must be whole again, or it would not be found and hidden.
  if (/^[\w-]+$/.test(before + after) && /\d[a-z]+\d/i.test(before + after) && looksRandom(before + after, 16))
    return false;
  const areBoth = leftBox !== undefined && rightBox !== undefined;
  const isNamed = Boolean(leftBox || rightBox);
  if (/\d$/.test(before) && !/^\p{L}/u.test(after)) return areBoth || isNamed;
  if (!isNamed) return areBoth && before.length > 1 && after.length > 1 && !/^\p{Ll}|^\p{Lo}/u.test(after);
  if (/^[\p{Ll}\p{Lo}]/u.test(after)) {
    // An initial, a word that an editor has split, or a unit after its number.
    const isRunningText = parent.textLength > 80 && /^(p|h\d)$/.test(parent.name);
    return areBoth && before.length > 1 && after.length > 1 && !isRunningText;
  }
  return !/^\p{L}$/u.test(before) || (areBoth && after.length > 1 && !/^\p{Lu}+$/u.test(after));
}

/** As in `<b>12</b><i>340</i>`. */
function areTwoNumbers(left: Node, right: Node): boolean {
  if (typeof left === 'string' || typeof right === 'string' || /^su[bp]$/.test(right.name)) return false;
  return left.name !== right.name && /\d$/.test(edgeOf(left, 'last')) && /^\d/.test(edgeOf(right, 'first'));
}
