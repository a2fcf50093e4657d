import type { Protocol } from 'devtools-protocol';
import type { Locator } from '../../../store/redact/redactor.js';
import type { Tab } from '../../../web/chrome/tab.js';
import type { NodeRef } from '../input/control.js';
import { withPlaceholders } from './broken-values.js';

type AXNode = Protocol.Accessibility.AXNode;

const MAX_INDENT = 12;
/** Shown only when they have a name of their own. */
const CONTAINERS =
  /^(generic|none|presentation|paragraph|LabelText|LayoutTable\w*|rowgroup|MenuListPopup|strong|emphasis|code|Section|sectionheader|sectionfooter|Legend|RootWebArea)$/;
const NOISE = /^(InlineTextBox|LineBreak|ListMarker)$/;
const FLAGS = ['checked', 'pressed', 'selected', 'expanded', 'disabled', 'readonly', 'required'];

/** One line of a snapshot. */
export interface Line {
  ref: NodeRef;
  depth: number;
  role: string;
  name: string;
  value: string;
  details: string[];
  /** The part of the page that it stands in. The `frame` is what surrounds the content: the banner, menus and footer. */
  region?: 'dialog' | 'main' | 'frame';
}

/** A line with its element's uid, and all else that it says as one text. */
export interface NumberedLine extends Line {
  uid: number;
  text: string;
}

function regionOf(role: string, around: Line['region']): Line['region'] {
  if (around === 'dialog' || /^(alert)?dialog$/.test(role)) return 'dialog';
  if (role === 'main') return 'main';
  return around ?? (/^(banner|navigation|contentinfo|complementary)$/.test(role) ? 'frame' : undefined);
}

/** The accessibility tree of a tab and its frames, less what only arranges or repeats. */
export async function readTree(tab: Tab, frameId = tab.targetId, depth = 0, lines: Line[] = []): Promise<Line[]> {
  const { nodes } = await tab.send('Accessibility.getFullAXTree', { frameId });
  const byId = new Map(nodes.map((node) => [node.nodeId, node]));
  const pending = nodes.slice(0, 1).map((node) => ({ node, level: depth, said: '', around: lines.at(-1)?.region }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, level, said, around } = next;
    const region = regionOf(String(node.role?.value), around);
    const line = lineOf(node, { tab, frameId }, level, said);
    if (line) lines.push({ ...line, region });
    if (line && /^Iframe/.test(line.role)) {
      const inner = (await tab.send('DOM.describeNode', { backendNodeId: node.backendDOMNodeId })).node.frameId;
      // A frame that was blocked or has just left has no tree.
      if (inner) await readTree(tab, inner, level + 1, lines).catch(() => {});
    }
    // The text inside a field is its value again.
    const children =
      node.properties?.some(({ name }) => name === 'editable') && line?.value ? [] : (node.childIds ?? []);
    for (const id of children.toReversed()) {
      const child = byId.get(id);
      if (child)
        pending.push({
          node: child,
          around: region,
          level: line ? level + 1 : level,
          said: line ? (isNamedByContent(node) ? line.name : '') : said,
        });
    }
  }
  return lines;
}

/** The lines without the values that run over several, which the filter would not know. A text that was only the rest of one goes. */
export function withoutBrokenValues(lines: Line[], locate: Locator | undefined): Line[] {
  const names = withPlaceholders(
    lines.map(({ name }) => name),
    locate,
  );
  return lines.flatMap((line, at) => {
    const name = names[at]?.trim();
    if (name === undefined) return line;
    return name === '' && line.role === 'text'
      ? []
      : { ...line, name, ref: { ...line.ref, label: labelOf(line.role, name) } };
  });
}

const labelOf = (role: string, name: string) => `${role} ${JSON.stringify(name)}`;

function isNamedByContent({ name }: AXNode): boolean {
  return name?.sources?.some(({ type, value, superseded }) => type === 'contents' && value && !superseded) === true;
}

function lineOf(node: AXNode, where: Pick<NodeRef, 'tab' | 'frameId'>, depth: number, said: string): Line | undefined {
  const property = (wanted: string) => node.properties?.find(({ name }) => name === wanted)?.value.value;
  const kind = String(node.role?.value ?? '');
  const name = String(node.name?.value ?? '').trim();
  const idle = CONTAINERS.test(kind) && (kind === 'RootWebArea' || (!name && !property('focusable')));
  const repeated = kind === 'StaticText' && said.includes(name);
  if (node.ignored || idle || repeated || NOISE.test(kind) || node.backendDOMNodeId === undefined) return undefined;
  const role = kind === 'StaticText' ? 'text' : kind;
  const details = FLAGS.filter((flag) => [true, 'true'].includes(property(flag)));
  if (![undefined, 'false'].includes(property('invalid'))) details.push('invalid');
  if (role === 'heading') details.push(`level=${property('level')}`);
  if (role === 'link' && property('url')) details.push(`url=${property('url')}`);
  // A password's dots would tell its length.
  const value = String(node.value?.value ?? '').replace(/^•+$/, '(filled)');
  return {
    ref: { ...where, backendNodeId: node.backendDOMNodeId, label: labelOf(role, name) },
    depth,
    role,
    name,
    value,
    details,
  };
}

export function textOfLine({ role, name, value, details }: Line): string {
  return [role, name && JSON.stringify(name), value && `value=${JSON.stringify(value)}`, ...details]
    .filter(Boolean)
    .join(' ');
}

export function formatLines(lines: NumberedLine[]): string {
  return lines.map(({ uid, depth, text }) => `${' '.repeat(Math.min(depth, MAX_INDENT))}uid=${uid} ${text}`).join('\n');
}
