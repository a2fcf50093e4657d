import { attributeOf, childrenOf, type DomElement, type DomNode, isElement, rawTextOf, walk } from './parse.js';

const group = (tex = '') => (tex.length === 1 ? tex : `{${tex}}`);

function texFromMarkup(node: DomNode): string {
  if (!isElement(node)) return 'value' in node ? node.value.replace(/[\u2061-\u2064]/g, '').trim() : '';
  const elements = node.childNodes.filter(isElement);
  const parts = (elements.length > 0 ? elements : childrenOf(node)).map(texFromMarkup);
  const [first = '', second, third] = parts;
  switch (node.tagName) {
    case 'mfrac':
      return `\\frac{${first}}{${second ?? ''}}`;
    case 'msqrt':
      return `\\sqrt{${parts.join('')}}`;
    case 'mroot':
      return `\\sqrt[${second ?? ''}]{${first}}`;
    case 'msup':
    case 'mover':
      return `${group(first)}^{${second ?? ''}}`;
    case 'msub':
    case 'munder':
      return `${group(first)}_{${second ?? ''}}`;
    case 'msubsup':
    case 'munderover':
      return `${group(first)}_{${second ?? ''}}^{${third ?? ''}}`;
    case 'mfenced':
      return `${attributeOf(node, 'open') ?? '('}${parts.join(', ')}${attributeOf(node, 'close') ?? ')'}`;
    case 'mtable':
      return `\\begin{matrix}${parts.join(' \\\\ ')}\\end{matrix}`;
    case 'mtr':
      return parts.join(' & ');
    case 'mtext':
      return `\\text{${parts.join('')}}`;
    case 'semantics':
    case 'maction':
      return first;
    case 'mphantom':
      return '';
    default:
      return parts.reduce((all, part) => all + (/\d$/.test(all.slice(-1)) && /^\d/.test(part) ? ' ' : '') + part, '');
  }
}

/** A MathML formula as TeX: the source where the page gives it, and otherwise made from its structure. */
export function texOf(math: DomElement): string {
  let given = attributeOf(math, 'alttext');
  walk(math, (element) => {
    if (element.tagName === 'annotation' && /tex/i.test(attributeOf(element, 'encoding') ?? ''))
      given = rawTextOf(element);
  });
  return (given || texFromMarkup(math)).trim().replace(/^\{\\(?:display|text)style (.*)\}$/s, '$1');
}
