import { type Element, findAll } from './tree.js';

const NAVIGATION_ROLES = /^(navigation|search|menu|menubar)$/;
const SURROUNDING_NAMES = /^(header|footer|aside)$/;
const SURROUNDING_ROLES = /^(banner|contentinfo|complementary)$/;
const MENU_WORDS =
  /(^|\s)((site|main|top|side|left|right|global)[_-]?)?(nav|navbar|navigation|menu|sidebar|breadcrumbs?|skip-links?|share-buttons|social|footer|masthead)(\s|$)/i;
const NOTICE_WORDS =
  /(cookie|consent|gdpr)[_-]?(banner|notice|bar|popup|dialog)|(^|\s)(ad|ads|advert|advertisement)(\s|$)/i;
const PAGING_WORDS = /pagina|pager|paging/i;
/** Of the page's text outside links: the share that one article must hold to stand for the page. */
const ARTICLE_SHARE = 0.6;
const WRAPPER_SHARE = 0.8;

const prose = (element: Element) => element.textLength - element.linkLength;
const hasTable = (element: Element) =>
  element.structured && findAll(element, ({ name }) => name === 'table').length > 0;

export function isNavigation(element: Element): boolean {
  const { role = '', id = '', class: classes = '', 'aria-label': label = '' } = element.attributes;
  const words = `${id} ${classes}`;
  // The way to a list's next page is part of the work.
  if (PAGING_WORDS.test(`${words} ${label}`)) return false;
  if (element.name === 'nav' || NAVIGATION_ROLES.test(role)) return !hasTable(element);
  if (NOTICE_WORDS.test(words)) return element.textLength < 1000 && !hasTable(element);
  return element.block && !element.structured && MENU_WORDS.test(words) && element.linkLength > element.textLength / 2;
}

export function surrounds(element: Element): boolean {
  const marked = SURROUNDING_NAMES.test(element.name) || SURROUNDING_ROLES.test(element.attributes.role ?? '');
  return marked && !hasTable(element);
}

/** A copy without navigation. Where a page's own header, footer and asides stand, they go too, all but a main heading. */
function pruned(element: Element, pageLength: number, atPageLevel: boolean): Element {
  if (element.name === 'table' || element.name === 'pre') return element;
  const children = element.children.flatMap((child) => {
    if (typeof child === 'string') return child;
    if (child.hidden || isNavigation(child)) return [];
    if (atPageLevel && surrounds(child)) return findAll(child, ({ name }) => name === 'h1');
    // A card has a header and a footer too. Only a wrapper that stands alone around most of the page holds the page's.
    const isWrapper =
      child.textLength >= WRAPPER_SHARE * pageLength &&
      !/^(article|section)$/.test(child.name) &&
      !/card|panel/.test(child.attributes.class ?? '');
    return child.block ? pruned(child, pageLength, atPageLevel && isWrapper) : child;
  });
  return { ...element, children };
}

/** The article of an article, and the working part of an application's page. When in doubt it keeps. */
export function mainContent(root: Element): Element {
  const isMain = ({ name, attributes, textLength }: Element) =>
    (name === 'main' || attributes.role === 'main') && textLength > 0;
  const mains = findAll(root, isMain);
  if (mains.length > 0) {
    const hasHeading = mains.some((main) => findAll(main, ({ name }) => name === 'h1').length > 0);
    const isKept = (element: Element) =>
      isMain(element) ||
      (element.name === 'h1' && !hasHeading && element.linkLength === 0) ||
      (element.name === 'table' && findAll(element, isMain).length === 0) ||
      element.name === 'dialog' ||
      /^(alert|status|dialog|alertdialog)$/.test(element.attributes.role ?? '');
    return pruned({ ...root, children: findAll(root, isKept) }, root.textLength, false);
  }
  const rest = pruned(root, root.textLength, true);
  const parts = findAll(
    rest,
    ({ name, attributes }) =>
      /^(article|table|h1)$/.test(name) || /comments|replies/i.test(`${attributes.id} ${attributes.class}`),
  );
  const [article, ...others] = parts.filter(({ name }) => name === 'article' || name === 'table');
  const dominates = article?.name === 'article' && others.length === 0 && prose(article) >= ARTICLE_SHARE * prose(root);
  return dominates ? { ...root, children: parts } : rest;
}
