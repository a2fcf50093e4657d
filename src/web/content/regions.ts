// The parts that stand around a page's content, known by their elements, roles, and the names that programmers give them.
import { holdsValue } from '../html/controls.js';
import { type Element, findAll, hasInside, proseOf, textOf } from '../html/tree.js';

const words = (list: string) => new RegExp(` (?:${list.trim().split(/\s+/).join('|').replaceAll('_', ' ?')}) `);

const NAVIGATION_ROLES = /^(navigation|search|menu|menubar)$/;
const SURROUNDING_NAMES = /^(header|footer|aside)$/;
const SURROUNDING_ROLES = /^(banner|contentinfo|complementary)$/;
const MENU = words(
  'nav navbar navigation menu menubar bread_crumbs? skip jump_link social share sharing masthead footer',
);
const SIDE = words(
  'side_bar side_panel side_nav site_header site_footer page_footer footer colophon masthead top_links top_bar',
);
const CONSENT = words('cookies? consent gdpr cmp onetrust cookiebot didomi cky ccpa');
const ADVERT = /^ (ad|ads|advert|advertisement) $/;
const PAGING = /pagina|pager|paging/i;
/** What a publisher puts around and into a text. */
const FURNITURE = words(`
  related recommend\\w* popular trending also_like more_stories more_from read_more read_next up_next outbrain taboola
  share sharing sharedaddy social follow newsletter subscribe subscription sign_up signup optin cta promo\\w* sponsor\\w* advert\\w* ads?
  side_bar rail widget_area footer bread_crumbs? toc table_of_contents pagination pager skip sr_only screen_reader\\w* visually_hidden
  modal popup overlay drawer offcanvas dropdown tooltip toolbar login search filters? facets? cart minicart menu nav navbar navigation
  author byline bio meta metadata tags post_tags credit print feedback rating votes? signature announcement disclaimer disclosure`);
/** Boxes that look like additions and belong to the text. */
const PART_OF_TEXT = words('admonition callout (foot|end)?notes? warning caution danger tip card_footer panel_footer');
const COMMENTS = words('comments? commentlist respond disqus replies discussion');

/** A utility class with a colon or brackets is a style, and a class that says what an element has or is about does not name it. */
const NO_NAME = /[:[]|^(has|with|no|is|category|tag)[-_]|[-_](with|has|no)[-_]/;
const MAX_REMEMBERED = 5000;
const names = new Map<string, string>();

/** Its id and classes as lower-case words, with a space on either side of each. */
function namesOf({ name, attributes: { id, class: classes = '' } }: Element): string {
  // A manual makes the id of a section or a heading from its title.
  const written = id && (classes || !/^(section|h\d)$/.test(name)) ? `${id} ${classes}` : classes;
  let found = names.get(written);
  if (found === undefined) {
    const kept = written
      .slice(0, 500)
      .split(' ')
      .filter((one) => !NO_NAME.test(one))
      .join(' ');
    found = ` ${kept
      .replace(/([a-z])([A-Z])/g, '$1 $2')
      .toLowerCase()
      .replace(/[^a-z]+/g, ' ')} `;
    if (names.size >= MAX_REMEMBERED) names.clear();
    // A slice would keep its whole page in memory.
    if (written.length <= 500) names.set(` ${written}`.slice(1), found);
  }
  return found;
}

const isTable = ({ name }: Element) => name === 'table';
const hasTable = (element: Element) => element.structured && hasInside(element, isTable);
const isMostlyLinks = ({ linkLength, textLength }: Element) => linkLength > textLength / 2;

export const isMain = ({ name, attributes }: Element) => name === 'main' || attributes.role === 'main';
export const isDialog = ({ name, attributes }: Element) => name === 'dialog' || /dialog$/.test(attributes.role ?? '');

/** The way to a list's next page is part of the work. */
export function isPaging(element: Element): boolean {
  return element.textLength < 300 && PAGING.test(`${namesOf(element)} ${element.attributes['aria-label']}`);
}

export function isNavigation(element: Element): boolean {
  const isMarked = element.name === 'nav' || NAVIGATION_ROLES.test(element.attributes.role ?? '');
  if (isMarked) return !hasTable(element) && !isPaging(element);
  return isMostlyLinks(element) && !element.structured && MENU.test(namesOf(element)) && !isPaging(element);
}

/** A question about cookies, or an advertisement. */
export function isNotice(element: Element): boolean {
  if (!element.block || element.textLength === 0) return false;
  if (ADVERT.test(namesOf(element))) return element.textLength < 1000 && !hasTable(element);
  const isNamed = CONSENT.test(namesOf(element));
  if (isNamed && /banner|notice|bar|popup|dialog|modal|sdk/.test(namesOf(element))) return !hasInside(element, isMain);
  const asks = () =>
    hasInside(element, ({ name }) => name === 'button' || name === 'a') && /cookie/i.test(textOf(element));
  return (
    (isNamed || isDialog(element)) &&
    element.textLength < 3000 &&
    !hasInside(element, ({ name }) => name === 'h1') &&
    asks()
  );
}

export function surrounds(element: Element): boolean {
  const marked = SURROUNDING_NAMES.test(element.name) || SURROUNDING_ROLES.test(element.attributes.role ?? '');
  return marked && !hasTable(element) && !PART_OF_TEXT.test(namesOf(element));
}

/** Named as a side bar or a footer, and made of links more than of anything to read. */
export function isSideBar(element: Element): boolean {
  return (
    element.block && element.linkLength >= 0.4 * element.textLength && SIDE.test(namesOf(element)) && !hasTable(element)
  );
}

/** The tag or the word that marks it as a publisher's addition, if any does. */
export function furnitureOf(element: Element): string | undefined {
  if (PART_OF_TEXT.test(namesOf(element)) || /note/.test(element.attributes.role ?? '')) return undefined;
  if (/^(aside|footer|form|select|input|textarea|label|iframe)$/.test(element.name)) return element.name;
  // A longer one opens an answer, and is its question.
  if (element.name === 'button') return element.textLength < 25 ? 'button' : undefined;
  return isDialog(element) ? 'dialog' : FURNITURE.exec(namesOf(element))?.[0];
}

export function isComments(element: Element): boolean {
  return element.block && COMMENTS.test(namesOf(element));
}

/** Whether it holds a table of records, or a form that has been filled in. */
export function holdsData(element: Element): boolean {
  const isRecords = (one: Element) =>
    isTable(one) && proseOf(one) > 0 && findAll(one, ({ name }) => name === 'tr').length >= 2;
  return (
    isRecords(element) ||
    (element.structured && hasInside(element, isRecords)) ||
    findAll(element, holdsValue).length >= 2
  );
}
