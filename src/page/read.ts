import { mainContent } from './content.js';
import type { Extract, Mode } from './extract.js';
import { factsOf } from './facts.js';
import { isMainContent, isShort, loginFormsOf } from './forms.js';
import { signsOut } from './judge.js';
import { MarkdownWriter } from './markdown.js';
import { onwardOf } from './onward.js';
import { type Element, findAll, fold, parseHtml, type Tree, textOf } from './tree.js';
import { isLabel } from './words.js';

/** A page with less of its own to read than this, and a script, has probably not drawn itself yet. */
const SHELL_TEXT = 200;
const SHORT_PAGE = 600;
const APP_ROOT = /^(root|app|__next|__nuxt|___gatsby|svelte|main-app|app-root|mount)$/i;
const LOADING_LINE = /^loading\b(.{0,30}(…|\.\.\.)|\W*)$/i;
const LOADING =
  /\{\{|loading|please wait|(enable|requires?|need|without) javascript|javascript (is )?(required|disabled)/i;
const LEAVING = /\blocation(\.href)?\s*=[^=]|\blocation\.(assign|replace)\b|\.submit\(/;
const BOT_WALL_TITLE =
  /^(just a moment|attention required|access denied|pardon our interruption|are you a (robot|human)|robot check|security check)/i;
const BOT_WALL_TEXT =
  /(verify|verifying|confirm|prove) (that )?you are (a )?human|checking your browser|not a (ro)?bot|unusual traffic from your|are you a robot|complete the (captcha|security check)/i;
const BOT_WALL_MARKUP =
  /cf[-_]chl|challenge-platform|captcha-delivery\.com|px-captcha|_Incapsula_Resource|g-recaptcha|h-captcha|cf-turnstile|anubis_challenge/;

/** Characters outside links and forms: what the page has to say besides asking. */
function proseLength(element: Element): number {
  if (element.name === 'form' && findAll(element, ({ attributes }) => attributes.type === 'password').length > 0)
    return 0;
  if (element.hidden || element.name === 'a') return 0;
  return element.children.reduce(
    (sum, child) => sum + (typeof child === 'string' ? child.trim().length : proseLength(child)),
    0,
  );
}

/** A place that a framework has marked for content which it has still to fetch or draw. */
function isPlaceholder(element: Element): boolean {
  const { name, attributes, textLength } = element;
  if (name === 'tbody') return element.children.every((child) => typeof child === 'string');
  if (name === 'turbo-frame') return attributes.src !== undefined;
  const marked = Object.keys(attributes).some((key) => /^(v-cloak|v-for|ng-view|ng-repeat|ui-view|x-for)$/.test(key));
  return (
    marked ||
    /\bload\b/.test(attributes['hx-trigger'] ?? '') ||
    (textLength < 40 && element.block && LOADING_LINE.test(textOf(element).trim()))
  );
}

function isShell(tree: Tree, main: Element, html: string, text: string): boolean {
  if (main.textLength === 0 && (tree.hasScripts || /http-equiv=["']?refresh/i.test(html))) return true;
  if (!tree.hasScripts) return false;
  if (findAll(main, isPlaceholder).length > 0 || /<div hidden id="S:/.test(html)) return true;
  const isEmptyRoot = (element: Element) =>
    APP_ROOT.test(element.attributes.id ?? element.name) && element.textLength - element.linkLength < 40;
  if (tree.root.textLength < 2 * SHORT_PAGE && findAll(tree.root, isEmptyRoot).length > 0) return true;
  if (proseLength(main) >= SHELL_TEXT) return false;
  const isEmptySlot = ({ name, attributes, children, textLength }: Element) =>
    /^(div|main|section|table|ul|p)$/.test(name) &&
    (attributes.id !== undefined || name === 'main') &&
    textLength === 0 &&
    children.every((child) => typeof child === 'string');
  return LOADING.test(`${text} ${tree.noscript}`) || findAll(tree.root, isEmptySlot).length > 0;
}

/** `signOuts` are the site's known sign-out addresses. In `auto` mode no link that signs out is offered. */
export function readHtml(html: string, url: string, mode: Mode, signOuts: string[] = []): Extract {
  const tree = parseHtml(html);
  const main = mainContent(tree.root);
  const facts = factsOf(tree);
  const isUnsafe = (target: URL, label: string) => isLabel('signOut', label) || signsOut(target, { signOuts });
  const writer = new MarkdownWriter(
    URL.parse(tree.base ?? '', url)?.href ?? url,
    mode === 'auto' ? isUnsafe : undefined,
  );
  const asks = loginFormsOf(facts).some((form) => !form.vague && isMainContent(form, facts));
  const isBare = tree.root.textLength < SHORT_PAGE && !asks;
  const text = isBare ? fold(textOf(tree.root)) : facts.text;
  const challenged = BOT_WALL_TEXT.test(text) || (BOT_WALL_TITLE.test(tree.title) && BOT_WALL_MARKUP.test(html));
  const mayLeave = isShort(facts) && tree.scripts.some((script) => LEAVING.test(script));
  return {
    title: tree.title,
    content: mode === 'raw' ? html : (mode === 'auto' && writer.write(main)) || writer.write(tree.root),
    partial: tree.cut && mode !== 'raw',
    signs: {
      facts,
      onward: onwardOf(tree, facts),
      botWall: isBare && challenged && !facts.controls.some(({ label }) => isLabel('signOut', label)),
      mayBeBotWall: isBare && (BOT_WALL_MARKUP.test(html) || /^just a moment/i.test(tree.title)),
      shell: !asks && (mayLeave || isShell(tree, main, html, text)),
    },
  };
}
