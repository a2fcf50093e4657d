// What a document says about itself, and the scripts and style sheets that it has.
import { parseSheet, type Sheet } from './css.js';
import { matchesMedia } from './media.js';
import { attributeOf, type DomElement, type DomNode, rawTextOf, walk } from './parse.js';

export interface Head {
  title: string;
  base?: string;
  /** The content of its `<meta http-equiv=refresh>`. */
  refresh?: string;
  /** The text of each script that is written into the page, and of its `onload`. */
  scripts: string[];
  /** The addresses of the others, as written. */
  scriptFiles: string[];
  linkedData: string[];
  /** Its other JSON, in scripts and in long attributes. */
  data: string[];
  /** In order: a sheet that is written into the page, or the address of one. */
  styles: (Sheet | string)[];
  frames: string[];
  /** Its hidden inputs, and the meta tags that name a token. `isPosted` is false for those of a form that is sent by GET. */
  hiddenFields: { name: string; value: string; isPosted: boolean }[];
  /** It describes itself for search engines or previews, as an application's page has no need to. */
  isPublished: boolean;
  /** It says that it is an article. */
  isArticle: boolean;
}

const ARTICLE_TYPE = /"@type"\s*:\s*\[?\s*"(\w*Article|BlogPosting)"/;
const MAX_HIDDEN_FIELDS = 200;
const THREAD_TYPE = /DiscussionForumPosting|QAPage/;

/** A form that was opened inside a table holds none of its fields, so a field outside any form counts too. */
function isInPostedForm(field: DomElement): boolean {
  let form = field.parentNode;
  while (form && form.nodeName !== 'form') form = 'parentNode' in form ? form.parentNode : null;
  return !form || attributeOf(form as DomElement, 'method')?.toLowerCase() === 'post';
}

function noteScript(head: Head, element: DomElement): void {
  const type = attributeOf(element, 'type')?.toLowerCase() ?? '';
  const source = attributeOf(element, 'src');
  if (type.includes('json')) head[type.includes('ld+') ? 'linkedData' : 'data'].push(rawTextOf(element));
  else if (!/^$|script|module/.test(type)) return;
  else if (source) head.scriptFiles.push(source);
  else head.scripts.push(rawTextOf(element));
}

function note(head: Head, element: DomElement): void {
  const attribute = (name: string) => attributeOf(element, name);
  switch (element.tagName) {
    case 'script':
      noteScript(head, element);
      break;
    case 'style':
      if (matchesMedia(attribute('media'))) head.styles.push(parseSheet(rawTextOf(element)));
      break;
    case 'link': {
      const [relation = '', href] = [attribute('rel')?.toLowerCase(), attribute('href')];
      // A sheet that is loaded late is switched on by its own `onload`.
      const isSheet = /stylesheet/.test(`${relation} ${attribute('onload')}`) && !relation.includes('alternate');
      const isOn =
        attribute('disabled') === undefined &&
        (matchesMedia(attribute('media')) || /media/.test(attribute('onload') ?? ''));
      head.isPublished ||= relation === 'canonical';
      if (href && isSheet && isOn) head.styles.push(href);
      break;
    }
    case 'meta': {
      const name = (attribute('property') ?? attribute('name') ?? '').toLowerCase();
      if (attribute('http-equiv')?.toLowerCase() === 'refresh') head.refresh ??= attribute('content');
      head.isPublished ||=
        /^(og|twitter):/.test(name) || (name === 'description' && (attribute('content') ?? '').length > 50);
      if (/[cx]srf|token/.test(name))
        head.hiddenFields.push({ name, value: attribute('content') ?? '', isPosted: true });
      head.isArticle ||= name === 'og:type' && attribute('content') === 'article';
      break;
    }
    case 'input':
      if (attribute('type')?.toLowerCase() === 'hidden' && head.hiddenFields.length < MAX_HIDDEN_FIELDS)
        head.hiddenFields.push({
          name: attribute('name') ?? '',
          value: attribute('value') ?? '',
          isPosted: isInPostedForm(element),
        });
      break;
    case 'div':
      for (const { name, value } of element.attrs)
        if (value.length > 2000 && name.startsWith('data-') && value[0] === '{') head.data.push(value);
      break;
    case 'title':
      if (element.namespaceURI.endsWith('xhtml')) head.title ||= rawTextOf(element).replace(/\s+/g, ' ').trim();
      break;
    case 'base':
      head.base ??= attribute('href');
      break;
    case 'body':
      if (attribute('onload')) head.scripts.push(attribute('onload') ?? '');
      break;
    case 'frame':
    case 'iframe':
      if (attribute('src') && attribute('srcdoc') === undefined) head.frames.push(attribute('src') ?? '');
  }
}

export function headOf(document: DomNode): Head {
  const lists = { scripts: [], scriptFiles: [], linkedData: [], data: [], styles: [], frames: [], hiddenFields: [] };
  const head: Head = { title: '', ...lists, isPublished: false, isArticle: false };
  walk(document, (element) => note(head, element));
  const declares = (type: RegExp) => head.linkedData.some((data) => type.test(data));
  head.isPublished ||= head.linkedData.length > 0;
  head.isArticle = (head.isArticle || declares(ARTICLE_TYPE)) && !declares(THREAD_TYPE);
  return head;
}
