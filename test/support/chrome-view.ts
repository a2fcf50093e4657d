import MarkdownIt from 'markdown-it';
import { parseFragment } from 'parse5';

const markdown = MarkdownIt({ html: true });

const valuesIn = (text) => text.toLowerCase().match(/\p{N}+(?:[.,]\p{N}+)*|\p{L}+/gu) ?? [];

function textOf(node) {
  const inner = node.value ?? (node.childNodes ?? []).map(textOf).join('');
  return /^(#text|a|em|strong|s|code)$/.test(node.nodeName) ? inner : ` ${inner} `;
}

/** What a reader of the Markdown sees. */
export const shownBy = (content) => textOf(parseFragment(markdown.render(content)));

/** Runs in the page. Its text, in which pieces are joined only where they touch on the screen, and its form values. */
function whatIsDrawn() {
  const isClipped = (element) =>
    getComputedStyle(element).overflowY === 'hidden' && element.getBoundingClientRect().height === 0;
  const seen = (element) => element.checkVisibility({ visibilityProperty: true }) && !isClipped(element);
  const [texts, labels] = [[], []];
  let last;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_ELEMENT | NodeFilter.SHOW_TEXT);
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    if (node.nodeType === Node.ELEMENT_NODE) {
      if (!seen(node)) continue;
      labels.push(node.getAttribute('aria-label'), node.getAttribute('title'), node.getAttribute('alt'));
      if (node.matches('select')) texts.push(' ', [...node.selectedOptions].map(({ label }) => label).join(' '), ' ');
      else if (node.matches('[type=checkbox], [type=radio]')) texts.push(node.checked ? ' x ' : ' ');
      else if (node.matches('input:not([type=password]), textarea')) texts.push(` ${node.value} `);
    } else if (seen(node.parentElement) && !node.parentElement.closest('select, textarea, svg')) {
      const range = new Range();
      range.selectNode(node);
      const boxes = [...range.getClientRects()];
      const touches =
        last && boxes[0] && Math.abs(boxes[0].left - last.right) < 1 && Math.abs(boxes[0].top - last.top) < 3;
      texts.push(touches ? '' : ' ', node.data);
      last = boxes.at(-1) ?? last;
    }
  }
  return { text: texts.join(''), labels: labels.join(' ') };
}

function beyond(values, others) {
  const left = new Map();
  for (const value of others) left.set(value, (left.get(value) ?? 0) + 1);
  return values.filter((value) => left.set(value, (left.get(value) ?? 0) - 1).get(value) < 0);
}

/** How Markdown differs from what a Playwright page draws. A fused value shows as one invented and two lost. An icon's label is allowed. */
export async function differences(content, page) {
  const { text, labels } = await page.evaluate(whatIsDrawn);
  const [drawn, read] = [valuesIn(text), valuesIn(shownBy(content))];
  return { invented: beyond(read, [...drawn, ...valuesIn(labels)]), lost: beyond(drawn, read) };
}

export const NO_DIFFERENCE = { invented: [], lost: [] };

/** A page that scripts have drawn, as a server would send it: with its style rules, and without its scripts. */
export function frozen(page) {
  return page.evaluate(() => {
    const rules = [...document.styleSheets].flatMap(({ cssRules }) => [...cssRules].map(({ cssText }) => cssText));
    const body = document.body.cloneNode(true);
    for (const script of body.querySelectorAll('script')) script.remove();
    return `<!doctype html><style>${rules.join('\n')}</style>${body.outerHTML}`;
  });
}
