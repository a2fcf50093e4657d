// What a step changed on the page, as lines of a snapshot. The most telling come first, because the list is cut to size later.
import { diffArrays } from 'diff';
import type { Notice } from '../../../web/chrome/in-page/notices.js';
import type { NumberedLine } from './snapshot.js';

/** Two pages that differ by more lines than this have nothing in common that is worth finding. */
const MAX_DIFFERENCE = 1500;
const STRUCTURE = /^(table|row|cell|gridcell|columnheader|list|listitem|form|group|separator)$/;
const FIELD = /^(textbox|searchbox|combobox|listbox|checkbox|radio|switch|spinbutton|slider|button)$/;

/** How many of a redrawn page's fields are listed again. */
const MAX_REDRAWN = 12;

type Filter = (text: string, field?: string) => string;

/** The lines as an agent may see them. Each is filtered as a line that went, which keeps its role whole. */
export function filteredLines(lines: NumberedLine[], filter: Filter): NumberedLine[] {
  return lines.map((line) => {
    const text = filter(`- ${line.text}`, 'changes').replace(/^- /, '');
    return text === line.text ? line : { ...line, text, name: filter(line.name), value: filter(line.value) };
  });
}

/** The notices as an agent may see them, less those that an earlier one says too. */
export function filteredNotices(notices: Notice[], filter: Filter): Notice[] {
  const kept: Notice[] = [];
  for (const notice of notices) {
    const text = filter(notice.text);
    if (!kept.some((earlier) => earlier.text.includes(text))) kept.push({ ...notice, text });
  }
  return kept;
}

/** A page that was loaded again has new elements, so its lines are matched by what they say. `place` is where a line of `before` would stand in `after`. */
function byText(before: NumberedLine[], after: NumberedLine[], oldPlace: number) {
  const comparator = (a: NumberedLine, b: NumberedLine) => a.text === b.text;
  const parts = diffArrays(before, after, { comparator, maxEditLength: MAX_DIFFERENCE });
  if (!parts) return { appeared: after, went: before, place: 0 };
  let [passed, place] = [0, 0];
  for (const { added, removed, count } of parts) {
    if (passed >= oldPlace) break;
    const steps = added ? count : Math.min(count, oldPlace - passed);
    if (!added) passed += steps;
    if (!removed) place += steps;
  }
  return {
    appeared: parts.flatMap(({ added, value }) => (added ? value : [])),
    went: parts.flatMap(({ removed, value }) => (removed ? value : [])),
    place,
  };
}

/** Whether a line is a row, a cell or the like that says nothing which the next line, inside it, does not say. */
function onlyArranges({ role, name, depth }: NumberedLine, next: NumberedLine | undefined): boolean {
  return (
    STRUCTURE.test(role) &&
    (name === '' || (next !== undefined && next.depth > depth && [next.name, next.value].includes(name)))
  );
}

/** Lines begin with `!` for a message, `+` for a line that appeared or changed, and `-` for one that went. */
export function describeChanges(
  before: NumberedLine[],
  after: NumberedLine[],
  notices: Notice[],
  lastUsed?: number,
): string {
  const [old, present] = [new Map(before.map(({ uid, text }) => [uid, text])), new Set(after.map(({ uid }) => uid))];
  const fresh = after.filter(({ uid }) => !old.has(uid));
  const gone = before.filter(({ uid }) => !present.has(uid));
  const { appeared, went, place } = byText(
    gone,
    fresh,
    gone.findIndex(({ uid }) => uid === lastUsed),
  );
  const isNews = new Set([...appeared, ...after.filter(({ uid, text }) => old.has(uid) && old.get(uid) !== text)]);
  const isTold = ({ role, name }: NumberedLine) => role === 'text' && notices.some(({ text }) => text.includes(name));
  const news = after.filter((line, at) => isNews.has(line) && !isTold(line) && !onlyArranges(line, after[at + 1]));
  // A form that was drawn again says nothing new, but to correct it the agent needs the new uids around the one that it used.
  const redrawn = fresh
    .flatMap((line, at) => (!isNews.has(line) && FIELD.test(line.role) ? { line, at } : []))
    .sort((a, b) => Math.abs(a.at - place) - Math.abs(b.at - place))
    .slice(0, MAX_REDRAWN)
    .sort((a, b) => a.at - b.at)
    .map(({ line }) => line);
  const within = (region: NumberedLine['region'], lines: NumberedLine[]) =>
    lines.filter((line) => line.region === region);
  const ordered = (['dialog', 'main', undefined, 'frame'] as const).flatMap((region) =>
    within(region, [...news, ...redrawn]),
  );
  return [
    ...notices.map(({ kind, text }) => `! ${kind} ${JSON.stringify(text)}`),
    ...ordered.map(({ uid, text }) => `+ uid=${uid} ${text}`),
    ...[...went.filter(({ region }) => region !== 'frame'), ...within('frame', went)].map(({ text }) => `- ${text}`),
  ].join('\n');
}
