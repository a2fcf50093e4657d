// What `auto` mode keeps of a page.

import { holdsValue } from '../html/controls.js';
import {
  type Element,
  findAll,
  hasInside,
  isTitle,
  type Node,
  proseOf,
  pruned,
  type Tree,
  withChildren,
} from '../html/tree.js';
import { narrowed } from './article.js';
import { isComments, isMain, isNavigation, isNotice, isSideBar, surrounds } from './regions.js';

/** A wrapper that stands alone around this much of the page holds the page's own header and footer. */
const WRAPPER_SHARE = 0.8;
/** A part with this much of what there is to read is the content, whatever it is called. */
const CONTENT_SHARE = 0.6;
/** With less than this beside it, a list of links is what the page is for. */
const BARE_TEXT = 60;

export interface Content {
  root: Element;
  /** The share of the page's text that was left out, not counting links, menus and notices. */
  dropped: number;
  /** An article's comments were left out. */
  droppedComments: boolean;
}

function withoutMenus(element: Element): Element {
  return pruned(element, (child) => {
    if (isNavigation(child) || isNotice(child))
      return hasInside(child, isMain) ? undefined : findAll(child, (one) => isTitle(one) && one.linkLength === 0);
    if (!isMain(child)) return undefined;
    const rest = withoutMenus(child);
    return [rest.textLength < BARE_TEXT && child.textLength > 2 * rest.textLength ? child : rest];
  });
}

/** Without the page's own header, footer and side bars, all but a main heading. */
function withoutSurroundings(element: Element, page: Element, atPageLevel: boolean, hasMain: boolean): Element {
  if (element.name === 'pre' || element.name === 'tr') return element;
  const children = element.children.flatMap((child): Node | Node[] => {
    if (typeof child === 'string' || !child.block) return child;
    if (isMain(child)) return withoutSurroundings(child, page, false, false);
    const isAround = ((atPageLevel || hasMain) && surrounds(child)) || isSideBar(child);
    const isContent = () =>
      (proseOf(child) > BARE_TEXT && proseOf(child) >= CONTENT_SHARE * proseOf(page) && child.name !== 'footer') ||
      child.textLength > 0.9 * page.textLength ||
      hasInside(child, isMain) ||
      findAll(child, holdsValue).length >= 2;
    if (isAround && !isContent()) return findAll(child, (one) => isTitle(one) && !(hasMain && one.linkLength > 0));
    // A card has a header and a footer too.
    const isCard = /^(article|section)$/.test(child.name) || /card|panel/.test(child.attributes.class ?? '');
    const isWrapper = child.textLength >= WRAPPER_SHARE * page.textLength && !isCard;
    return withoutSurroundings(child, page, atPageLevel && isWrapper, hasMain && !isCard);
  });
  return withChildren(element, children);
}

/**
 * The text of an article, and the working part of an application's page. When in doubt it keeps.
 * @param isApplication Someone is signed in.
 */
export function mainContent(tree: Tree, isApplication: boolean): Content {
  const page = withoutMenus(tree.root);
  const hasMain = hasInside(page, (one) => isMain(one) && one.textLength > 0);
  const inner = withoutSurroundings(page, page, true, hasMain);
  const root = narrowed(inner, tree, isApplication);
  const hasComments = (element: Element) =>
    hasInside(element, (one) => proseOf(one) > 2 * BARE_TEXT && isComments(one));
  return {
    root,
    droppedComments: tree.isArticle && hasComments(inner) && !hasComments(root),
    dropped: 1 - proseOf(root) / Math.max(proseOf(page), 1),
  };
}
