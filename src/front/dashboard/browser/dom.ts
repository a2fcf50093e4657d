// The pieces that the dashboard's page is drawn from. Every name and address goes into a text node.
export type Child = Node | string | Child[];

export const byId = (id: string) => document.getElementById(id) as HTMLElement;

export function element(spec: string, ...content: Child[]): HTMLElement {
  const [name = '', ...classes] = spec.split('.');
  const made = document.createElement(name);
  made.classList.add(...classes);
  made.append(...((content as unknown[]).flat(Infinity) as (Node | string)[]));
  return made;
}

/** A message with its commands set as code: those in backticks, and the one that it ends with. */
export function withCode(message: string): Child[] {
  return message
    .split(/`([^`]+)`|(?<=: )(cookieferry .*$)/)
    .flatMap((part, at) => (!part ? [] : at % 3 === 0 ? part : element('code', part)));
}

export function say(id: string, message: string, tone = ''): void {
  const place = byId(id);
  if (place.dataset.message === message) return;
  Object.assign(place, { className: tone }).replaceChildren(...element('span', withCode(message)).childNodes);
  place.dataset.message = message;
}

/** `subject` tells a screen reader which row's button this is, and finds the button again after a redraw. */
export function button(spec: string, label: string, subject: string, press: () => void): HTMLElement {
  return Object.assign(element(spec, label), { ariaLabel: `${label}: ${subject}`, onclick: press });
}

export function distanceFromNow(time: string): string {
  const minutes = Math.round(Math.abs(Date.parse(time) - Date.now()) / 60_000);
  if (minutes < 60) return minutes === 0 ? 'under a minute' : `${minutes} min`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ${minutes % 60} min` : `${Math.round(minutes / 1440)} days`;
}

/** A narrow screen has no row of headings, and shows each cell's own. */
function cellOf(content: Child, heading: string | undefined): HTMLElement {
  const cell = element('td', content);
  if (heading) cell.dataset.column = heading;
  cell.normalize();
  return cell;
}

/** Redraws only on a change, and keeps the keyboard where it was. */
export function showTable(id: string, headings: string[], rows: Child[][], ...whenEmpty: Child[]): void {
  const head = element(
    'thead',
    element(
      'tr',
      headings.map((heading) => element('th', heading)),
    ),
  );
  const body = element(
    'tbody',
    rows.map((row) =>
      element(
        'tr',
        row.map((cell, column) => cellOf(cell, headings[column])),
      ),
    ),
  );
  const next = rows.length > 0 ? element('table', head, body) : element('p.soft', whenEmpty);
  const place = byId(id);
  if (place.firstChild?.isEqualNode(next)) return;
  const focused = place.contains(document.activeElement) ? document.activeElement?.ariaLabel : undefined;
  place.replaceChildren(next);
  if (focused)
    (
      [...place.querySelectorAll('button')].find(({ ariaLabel }) => ariaLabel === focused) ?? byId(`${id}-title`)
    ).focus();
}
