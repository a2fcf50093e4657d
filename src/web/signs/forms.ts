// Which of a page's forms asks for a credential, and whether that form is what the page is for.
import type { FieldFacts, FormFacts, PageFacts } from './facts.js';
import { isLabel, mentions } from './words.js';

export type CredentialKind = 'password' | 'code' | 'account';

export interface LoginForm extends FormFacts {
  asks: CredentialKind;
  shape: string;
  /** Only a name as vague as `code` says what it asks for. */
  vague: boolean;
}

/** A login form may also ask for a server, a database or a CAPTCHA. */
const MAX_FIELDS = 5;
/** Content with less to read than this says one thing, so its words can be taken at face value. */
const SHORT = 300;
/** A login page may have this much of slogans, terms and advice beside its form. */
const WORDY = 1200;
const MANY_ROWS = 8;

// Fields are named by programmers, in English whatever the page's language.
const CODE_HINT =
  /one-?time|(^|[^a-z])(t?otp|2fa|mfa)|two.?factor|passcode|authenticator|(verif\w*|security|auth\w*|sms|digit).?code/i;
const BARE_CODE_HINT = /(^|\s)(code|pin|token)(\s|$)/i;
const ACCOUNT_HINT = /e-?mail|user|login|identifier|account|phone/i;

/** The kinds and names of its fields. Digits are left out, since frameworks number fields afresh for each page. */
export function shapeOf({ fields }: FormFacts): string {
  return fields
    .map(({ type, name }) => `${type}:${name.replace(/[^\s_[\]:.-]*\d[^\s_[\]:.-]*/g, '#').slice(0, 40)}`)
    .join(' ');
}

function askedBy(form: FormFacts, page: PageFacts): Pick<LoginForm, 'asks' | 'vague'> | undefined {
  const { fields, buttons } = form;
  const advances = mentions('advance', buttons) || mentions('signIn', buttons);
  const isForOtherUse = (text: string) => mentions('otherPurpose', text);
  const passwords = fields.filter(({ type }) => type === 'password');
  const digitBoxes = fields.filter(({ maxLength, hint }) => maxLength === 1 || /digit/i.test(hint));
  if (digitBoxes.length >= 4) return { asks: 'code', vague: false };
  if (fields.length > MAX_FIELDS || (isForOtherUse(buttons) && !advances)) return undefined;
  const [password] = passwords;
  // Two password fields set a password, unless a sign-up form stands beside the login form with no `form` around each.
  if (password && !CODE_HINT.test(password.hint)) {
    // With no form and no button, it may be a tool that rates passwords.
    const vague =
      fields.length === 1 &&
      !form.isForm &&
      buttons === '' &&
      form.place === 'content' &&
      !mentions('signIn', page.text);
    return passwords.length === 1 || mentions('signIn', buttons) ? { asks: 'password', vague } : undefined;
  }
  if (fields.length <= 2 && fields.some(({ hint }) => CODE_HINT.test(hint))) return { asks: 'code', vague: false };
  const [only] = fields as [FieldFacts];
  if (fields.length > 1 || isForOtherUse(`${only.hint} ${buttons}`)) return undefined;
  if (BARE_CODE_HINT.test(only.hint)) return { asks: 'code', vague: true };
  if ((only.type !== 'email' && !ACCOUNT_HINT.test(only.hint)) || isForOtherUse(page.titles.slice(1).join(' ')))
    return undefined;
  const isStated = advances || /username|identifier|login/i.test(only.hint) || mentions('signIn', page.text);
  return { asks: 'account', vague: !isStated };
}

/** The page's login forms, the most telling first. One of a shape that a login was seen to use is one whatever it looks like. */
export function loginFormsOf(page: PageFacts, knownShapes: string[] = []): LoginForm[] {
  const forms = page.forms.flatMap((form) => {
    const shape = shapeOf(form);
    const asked = askedBy(form, page);
    const isKnown = knownShapes.includes(shape) && form.place !== 'side';
    return asked || isKnown
      ? { ...form, shape, asks: asked?.asks ?? 'account', vague: !isKnown && asked?.vague === true }
      : [];
  });
  const rank = ({ asks, vague, place }: LoginForm) =>
    Number(asks !== 'password') * 4 + Number(vague) * 2 + Number(place === 'side');
  return forms.sort((a, b) => rank(a) - rank(b));
}

/** Whether it has one field, for a few digits or an address: a step of signing in, in whatever language. */
export function asksOneShortAnswer({ fields, place, buttons }: FormFacts): boolean {
  const [{ type, hint, maxLength }] = fields as [FieldFacts];
  const isShortAnswer = type !== 'text' || (maxLength >= 4 && maxLength <= 10) || hint.includes('numeric');
  return fields.length === 1 && place !== 'side' && isShortAnswer && !mentions('otherPurpose', `${hint} ${buttons}`);
}

/** Whether the content is a line or two and a few links. */
export function isShort({ prose, rows, controls, hasArticle }: PageFacts): boolean {
  return prose < SHORT && rows < 4 && !hasArticle && controls.filter(({ inContent }) => inContent).length <= 6;
}

/** Whether its title or main heading is the very word for signing in. */
export function isTitledSignIn({ titles }: PageFacts): boolean {
  return titles.some((title) => title.split(/ [-–—|·‹›:/]+ |: /).some((part) => isLabel('signIn', part)));
}

/** Whether the form is what the page is for, and not a box beside something to read. */
export function isMainContent({ asks, place, isAboveHeadings }: LoginForm, page: PageFacts): boolean {
  if (place === 'front') return true;
  if (asks !== 'password') return place !== 'side' && page.prose < SHORT && page.rows < 4;
  if (isTitledSignIn(page)) return true;
  if (place === 'side') return page.prose < SHORT / 4 && isShort(page);
  const isAboveText = isAboveHeadings && page.titles.length > 1 && page.paragraphs > 0 && page.prose >= SHORT / 2;
  const isBesideReading = isAboveText || page.hasArticle || page.paragraphs >= 3 || page.prose >= WORDY;
  return !isBesideReading && page.rows < MANY_ROWS * (place === 'content' && page.prose < SHORT ? 3 : 1);
}
