import { mainContent } from '../../web/content/content.js';
import { settleRadios } from '../../web/html/controls.js';
import { baseOf, type Resources } from '../../web/html/references.js';
import { fold, proseOf, textOf } from '../../web/html/tree.js';
import { parseHtml } from '../../web/html/visible-tree.js';
import { type LinkStyle, Links } from '../../web/markdown/links.js';
import { MarkdownWriter } from '../../web/markdown/markdown.js';
import { hasMark, marksOfActionLinks } from '../../web/signs/action-links.js';
import { drawingOf } from '../../web/signs/drawing.js';
import { factsOf } from '../../web/signs/facts.js';
import { isMainContent, loginFormsOf } from '../../web/signs/forms.js';
import { signsOut } from '../../web/signs/judge.js';
import { onwardOf } from '../../web/signs/self-redirect.js';
import { isLabel } from '../../web/signs/words.js';
import type { Extract, Mode } from './extract.js';

const SHORT_PAGE = 600;
const BOT_WALL_TITLE =
  /^(just a moment|attention required|access denied|pardon our interruption|are you a (robot|human)|robot check|security check)/i;
const BOT_WALL_TEXT =
  /(verify|verifying|confirm|prove) (that )?you are (a )?human|checking your browser|not a (ro)?bot|unusual traffic from your|are you a robot|complete the (captcha|security check)/i;
const BOT_WALL_MARKUP =
  /cf[-_]chl|challenge-platform|captcha-delivery\.com|px-captcha|_Incapsula_Resource|g-recaptcha|h-captcha|cf-turnstile|anubis_challenge/;

export interface ReadOptions {
  links?: LinkStyle;
  /** The site's known sign-out addresses. In `auto` mode no link that signs out or changes something is offered. */
  signOuts?: string[];
  resources?: Resources;
  /** A session went with the request. */
  authenticated?: boolean;
}

export function readHtml(html: string, url: string, mode: Mode, options: ReadOptions = {}): Extract {
  const { links: style = 'absolute', signOuts = [], resources = { sheets: new Map(), frames: new Map() } } = options;
  const tree = parseHtml(html, { url, resources: { ...resources, frames: new Map(resources.frames) } });
  settleRadios(tree.root);
  const facts = factsOf(tree);
  const offersSignOut = facts.controls.some(({ label }) => isLabel('signOut', label));
  const main = mainContent(tree, offersSignOut || options.authenticated === true);
  const actionLinks = options.authenticated
    ? marksOfActionLinks(tree, facts, html, new URL(url), baseOf(tree, url))
    : [];
  const isUnsafe = (target: URL, label: string) =>
    hasMark(target, actionLinks) || isLabel('signOut', label) || signsOut(target, { signOuts });
  const links = new Links({
    url,
    base: baseOf(tree, url),
    style,
    size: html.length,
    withholds: mode === 'auto' ? isUnsafe : undefined,
  });
  const writer = new MarkdownWriter(links);
  const narrow = mode === 'auto' ? writer.write(main.root) : '';
  const content = mode === 'raw' ? html : narrow || writer.write(tree.root);
  const warnings = [
    ...(narrow && main.dropped > 0.5 && proseOf(tree.root) > SHORT_PAGE
      ? [
          `About ${Math.round(10 * main.dropped) * 10}% of the page's text stood around its main content and was left out. Mode "page" gives all of it.`,
        ]
      : []),
    ...(narrow && main.droppedComments && main.dropped <= 0.5
      ? ['The comments were left out. Mode "page" gives them.']
      : []),
    ...(links.ranOut
      ? ['The addresses of the last links were left out, because they are many times as long as the page.']
      : []),
    ...(tree.cut && mode !== 'raw' ? ['The page is too intricate to read whole. Use render "always".'] : []),
  ];
  const asks = loginFormsOf(facts).some((form) => !form.vague && isMainContent(form, facts));
  const isBare = tree.root.textLength < SHORT_PAGE && !asks;
  const text = isBare ? fold(textOf(tree.root)) : facts.text;
  const challenged = BOT_WALL_TEXT.test(text) || (BOT_WALL_TITLE.test(tree.title) && BOT_WALL_MARKUP.test(html));
  return {
    title: tree.title,
    content,
    partial: tree.cut && mode !== 'raw',
    warnings,
    signs: {
      facts,
      actionLinks,
      onward: onwardOf(tree, facts),
      botWall: isBare && challenged && !offersSignOut,
      mayBeBotWall: isBare && (BOT_WALL_MARKUP.test(html) || /^just a moment/i.test(tree.title)),
      drawing: asks
        ? { doubt: 'none', unfinished: false, scriptFiles: [], make: '' }
        : drawingOf(tree, main.root, facts, baseOf(tree, url)),
    },
  };
}
