import { type Element, findAll } from './tree.js';

const NAVIGATION_ROLES = /^(navigation|search|menu|menubar)$/;
const SURROUNDING_NAMES = /^(header|footer|aside)$/;
const SURROUNDING_ROLES = /^(banner|contentinfo|complementary)$/;
const MENU_WORDS =
  /(^|[\s_-])(nav|navbar|navigation|menu|sidebar|breadcrumbs?|skip|share|social|footer|masthead)($|[\s_-])/i;
const NOTICE_WORDS =
  /(cookie|consent|gdpr)[_-]?(banner|notice|bar|popup|dialog)|(^|\s)(ad|ads|advert|advertisement)(\s|$)/i;
const PAGING_WORDS = /pagina|pager|paging/i;
/** Of the page's text outside links: the share that one article must hold to stand for the page. */
const ARTICLE_SHARE = 0.6;

const prose = (element: Element) => element.textLength - element.linkLength;
const hasTable = (element: Element) =>
  element.structured && findAll(element, ({ name }) => name === 'table').length > 0;

function isNavigation(element: Element): boolean {
  const { role = '', id = '', class: classes = '', 'aria-label': label = '' } = element.attributes;
  const words = `${id} ${classes}`;
  // The way to a list's next page is part of the work.
  if (PAGING_WORDS.test(`${words} ${label}`)) return false;
  if (element.name === 'nav' || NAVIGATION_ROLES.test(role)) return !hasTable(element);
  if (NOTICE_WORDS.test(words)) return element.textLength < 1000 && !hasTable(element);
  return element.block && !element.structured && MENU_WORDS.test(words) && element.linkLength > element.textLength / 2;
}

function surrounds(element: Element): boolean {
  const marked = SURROUNDING_NAMES.test(element.name) || SURROUNDING_ROLES.test(element.attributes.role ?? '');
  return marked && !hasTable(element);
}

/** A copy without navigation. Outside the content proper, headers, footers and asides go too, all but a main heading. */
function pruned(element: Element, inContent: boolean): Element {
  if (element.name === 'table' || element.name === 'pre') return element;
  const children = element.children.flatMap((child) => {
    if (typeof child === 'string') return child;
    if (child.hidden || isNavigation(child)) return [];
    if (!inContent && surrounds(child)) return findAll(child, ({ name }) => name === 'h1');
    return child.block ? pruned(child, inContent || child.name === 'article' || child.name === 'section') : child;
  });
  return { ...element, children };
}

/** The article of an article, and the working part of an application's page. When in doubt it keeps. */
export function mainContent(root: Element): Element {
  const mains = findAll(root, ({ name, attributes }) => name === 'main' || attributes.role === 'main').filter(
    (main) => main.textLength > 0,
  );
  if (mains.length > 0) {
    const dialogs = findAll(
      root,
      (element) =>
        mains.includes(element) ||
        element.name === 'dialog' ||
        /^(alert|dialog|alertdialog)$/.test(element.attributes.role ?? ''),
    );
    return pruned({ ...root, children: dialogs }, true);
  }
  const rest = pruned(root, false);
  const parts = findAll(rest, ({ name }) => name === 'article' || name === 'table' || name === 'h1');
  const [article, ...others] = parts.filter(({ name }) => name !== 'h1');
  const dominates = article?.name === 'article' && others.length === 0 && prose(article) >= ARTICLE_SHARE * prose(root);
  return dominates ? { ...root, children: parts } : rest;
}
