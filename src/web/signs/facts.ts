// What a page shows of signing in or out, with no judgement yet. It holds nothing that was typed.
import { isDialog, isMain, isNavigation, surrounds } from '../content/regions.js';
import { type Element, findAll, fold, isHeading, type Tree, textOf } from '../html/tree.js';

const MAX_FIELDS = 200;
const MAX_LABEL = 80;
const MAX_TEXT = 600;
/** A block with this much to read is a paragraph, and not a label or a slogan. */
const PARAGRAPH = 80;
/** A form with less text than this is about its fields. One with more wraps a page, as ASP.NET's do. */
const SMALL_FORM = 600;

const TEXT_TYPES = /^(text|email|tel|number|password|url)$/;
const NOT_CONTENT = /^(a|button|label|legend|select|option|textarea|small)$/;
const SIDE_NAMES = /(^|[\s_-])(sidebar|side-bar|header|footer|topbar|navbar|masthead)($|\s)/i;

/** `front`: it covers the page. `side`: in a header, footer, menu or side bar, or outside the main part. */
export type Place = 'front' | 'dialog' | 'side' | 'content';

export interface FieldFacts {
  type: string;
  name: string;
  /** Its name, id, autocomplete, placeholder, aria-label and inputmode. */
  hint: string;
  maxLength: number;
}

/** The visible, enabled text fields of one form, or of one place that has no form. */
export interface FormFacts {
  fields: FieldFacts[];
  /** The labels of its buttons. */
  buttons: string;
  place: Place;
  /** It has a `form` element. */
  isForm: boolean;
  /** It stands above the page's first heading. */
  isAboveHeadings: boolean;
}

/** An enabled link, button or form. Hidden ones are listed too: signing out is often in a closed menu. */
export interface ControlFacts {
  label: string;
  href: string;
  visible: boolean;
  /** It is a visible link or button of the content. */
  inContent: boolean;
}

export interface PageFacts {
  forms: FormFacts[];
  controls: ControlFacts[];
  /** The document's title and its main headings. */
  titles: string[];
  /** The start of the content's text. */
  text: string;
  /** How much the content has to read, outside links, controls and small forms. */
  prose: number;
  /** Its paragraphs, table rows and list items. */
  paragraphs: number;
  rows: number;
  /** An `article` or `main` element has something to read, and no password field. */
  hasArticle: boolean;
  /** A posted form in the content has a list or radio buttons to choose from. */
  asksChoice: boolean;
  /** The page tried to pass a sign-on message to or from this provider, which is not linked, and was stopped. */
  signOnAt?: string;
}

interface Position {
  place: Place;
  visible: boolean;
  enabled: boolean;
  /** Text here counts as content. */
  counts: boolean;
  form?: Element;
}

/** A length in which a Chinese, Japanese or Korean character counts for the word that it nearly is. */
function weightOf(text: string): number {
  return text.length + 1.5 * (text.match(/[\u3040-\u9fff\uac00-\ud7af]/g)?.length ?? 0);
}

const isPassword = ({ name, attributes }: Element) => name === 'input' && attributes.type?.toLowerCase() === 'password';

/** A class says so only of one control or its list item. On anything else it may name a feature that is switched off. */
function isDisabled({ name, attributes }: Element): boolean {
  const { disabled, inert, role, class: classes = '' } = attributes;
  if (disabled !== undefined || inert !== undefined || attributes['aria-disabled'] === 'true') return true;
  const isControl = /^(a|button|input|li)$/.test(name) || role === 'button' || /(^|\s)(x-)?btn(\s|$)/.test(classes);
  return isControl && /(^|[\s_-])disabled(\s|$)/.test(classes);
}

function labelOf(element: Element): string {
  const { name, attributes, textLength } = element;
  const written = name === 'form' || textLength > MAX_LABEL ? '' : fold(textOf({ ...element, hidden: false })).trim();
  const image = written || name === 'form' ? undefined : findAll(element, (inner) => inner.name === 'img')[0];
  return (
    written ||
    attributes['aria-label'] ||
    attributes.value ||
    attributes.title ||
    image?.attributes.alt ||
    iconNameOf(element)
  );
}

/** A link that is only an icon says what it is for in a class, its own or the icon's. */
function iconNameOf({ name, attributes, children }: Element): string {
  const classes = [attributes, ...children.flatMap((child) => (typeof child === 'string' ? [] : [child.attributes]))];
  return name === 'a' ? (/(log|sign)[-_]?(out|off)/i.exec(classes.map((one) => one.class).join(' '))?.[0] ?? '') : '';
}

/** Where a control leads: by its address, or by a handler that does nothing but go somewhere. */
function addressOf({ attributes: { href, action, onclick = '' } }: Element): string {
  const scripted =
    onclick &&
    /^#?$|^javascript:/.test(href ?? '') &&
    /location(?:\.href)?\s*=\s*(['"])([^'"]+)\1\s*(;|$)/.exec(onclick)?.[2];
  return scripted || (href ?? action ?? '');
}

function fieldOf({ attributes }: Element): FieldFacts {
  const { type = 'text', name = '', id = '', autocomplete = '', placeholder = '', maxlength } = attributes;
  const hint = [name, id, autocomplete, placeholder, attributes['aria-label'], attributes.inputmode].join(' ');
  return { type: type.toLowerCase(), name: name || id, hint, maxLength: Number(maxlength) || 0 };
}

class Collector {
  readonly facts: PageFacts;
  private readonly forms = new Map<Element | Place, FormFacts>();
  private fieldCount = 0;
  private passwordCount = 0;
  private hasHeading = false;
  /** An `article` with the page's title has ended, so that what follows is about it. */
  private isPastArticle = false;

  constructor(private readonly tree: Tree) {
    const titles = [tree.title];
    this.facts = {
      forms: [],
      controls: [],
      titles,
      text: '',
      prose: 0,
      paragraphs: 0,
      rows: 0,
      hasArticle: false,
      asksChoice: false,
    };
    const hasMain = findAll(tree.root, isMain).some((main) => main.textLength > 0);
    this.visit(tree.root, { place: hasMain ? 'side' : 'content', visible: true, enabled: true, counts: true });
    this.facts.forms = [...this.forms.values()].filter(({ fields }) => fields.length > 0);
    this.facts.text = this.facts.text.trim().slice(0, MAX_TEXT);
  }

  private placeOf(element: Element, outer: Place): Place {
    const { name, attributes, textLength } = element;
    if (isDialog(element)) return 'dialog';
    if (isMain(element)) return 'content';
    if (outer !== 'content' || !element.block || name === 'body' || name === 'html') return outer;
    const isNamedSide =
      textLength < this.tree.root.textLength / 2 && SIDE_NAMES.test(`${attributes.id} ${attributes.class}`);
    return isNamedSide || surrounds(element) || isNavigation(element) ? 'side' : outer;
  }

  private formAt({ form, place }: Position): FormFacts {
    const key = form && form.textLength < SMALL_FORM ? form : place;
    const found = this.forms.get(key) ?? {
      fields: [],
      buttons: '',
      place,
      isForm: form !== undefined,
      isAboveHeadings: !this.hasHeading,
    };
    this.forms.set(key, found);
    return found;
  }

  private noteControl(element: Element, at: Position): void {
    const { name, attributes } = element;
    const type = attributes.type?.toLowerCase() ?? 'text';
    const isButton =
      name === 'button' ||
      /^(button|menuitem)$/.test(attributes.role ?? '') ||
      (name === 'input' && /^(submit|button|image)$/.test(type));
    // A login form's button is often disabled until something is typed.
    if (isButton && at.visible && this.formAt(at).buttons.length < MAX_TEXT)
      this.formAt(at).buttons += ` ${labelOf(element)}`;
    if (!at.enabled) return;
    if ((name === 'select' || type === 'radio') && at.visible && at.place === 'content')
      this.facts.asksChoice ||= at.form?.attributes.method?.toLowerCase() === 'post';
    if (isButton || name === 'a' || name === 'form') {
      const href = addressOf(element);
      const inContent =
        at.visible && at.place === 'content' && !this.isPastArticle && name !== 'form' && !/^#(?!!?\/)./.test(href);
      this.facts.controls.push({ label: labelOf(element), href, visible: at.visible, inContent });
    } else if (name === 'input' && at.visible && TEXT_TYPES.test(type) && this.fieldCount++ < MAX_FIELDS) {
      const form = this.formAt(at);
      form.fields.push(fieldOf(element));
      if (isPassword(element)) form.place = attributes['data-in-front'] === undefined ? at.place : 'front';
      if (isPassword(element)) this.passwordCount++;
    }
  }

  /** Returns the prose that stands in the element's own lines, and not in blocks below it. */
  private visit(element: Element, outer: Position): number {
    const { facts } = this;
    const { name } = element;
    const isSmallForm = name === 'form' && element.textLength < SMALL_FORM && findAll(element, isPassword).length > 0;
    const at: Position = {
      place: this.placeOf(element, outer.place),
      visible: outer.visible && !element.hidden && !(element.block && element.attributes['aria-hidden'] === 'true'),
      enabled: outer.enabled && !isDisabled(element),
      counts: outer.counts && !isSmallForm && !NOT_CONTENT.test(name),
      form: name === 'form' ? element : outer.form,
    };
    this.noteControl(element, at);
    if (name === 'h1' && at.visible && facts.titles.length < 4) facts.titles.push(fold(textOf(element)).trim());
    const isContent = at.visible && at.place === 'content';
    const before = { prose: facts.prose, passwords: this.passwordCount, titles: facts.titles.length };
    this.hasHeading ||= at.visible && isHeading(element);
    let own = 0;
    for (const child of element.children) {
      if (typeof child !== 'string') own += this.visit(child, at);
      else if (isContent) own += this.noteText(child, at.counts && at.enabled);
    }
    const hasPassword = this.passwordCount > before.passwords;
    if (isContent && at.counts && !hasPassword && element.textLength > 0 && (name === 'tr' || name === 'li'))
      facts.rows++;
    if ((name === 'article' || isMain(element)) && !hasPassword && facts.prose - before.prose >= 2 * PARAGRAPH)
      facts.hasArticle = true;
    this.isPastArticle ||= name === 'article' && facts.titles.length > before.titles;
    if (element.block && own >= PARAGRAPH) facts.paragraphs++;
    return element.block ? 0 : own;
  }

  private noteText(written: string, counts: boolean): number {
    const text = written.trim();
    if (text !== '' && this.facts.text.length < MAX_TEXT) this.facts.text += ` ${fold(text.slice(0, 4 * MAX_TEXT))}`;
    const weight = counts && text !== '' ? weightOf(text.length < 2000 ? fold(text) : text) : 0;
    this.facts.prose += weight;
    return weight;
  }
}

export function factsOf(tree: Tree): PageFacts {
  return new Collector(tree).facts;
}
