// The one judge of whether a page is a login wall, a step of signing in, or a signed-in person's page.
// Capture, scraping, checks and actions all ask it. It goes by structure and by what was learnt, and by words last.
import type { LoginTrace, SiteNotes } from '../../store/session/login-trace.js';
import {
  asksProvider,
  isHalfwayUrl,
  isLoginPageUrl,
  isLoginUrl,
  isSamePage,
  isSignOutUrl,
  leadsBack,
  patternOf,
} from './addresses.js';
import type { ControlFacts, PageFacts } from './facts.js';
import { asksOneShortAnswer, isMainContent, isShort, isTitledSignIn, type LoginForm, loginFormsOf } from './forms.js';
import { isLabel, mentions } from './words.js';

/** A page as a request for it ended. One that is not HTML has no facts. */
export interface View {
  url: URL;
  status: number;
  facts?: PageFacts;
}

/** What has been learnt of a site: from its logins, and from reading it. */
export type Knowledge = Pick<LoginTrace, 'steps' | 'shapes' | 'signOuts'> & Pick<SiteNotes, 'actionLinks'>;

export const NO_KNOWLEDGE: Knowledge = { steps: [], shapes: [], signOuts: [] };

/** Why a page may be a login wall. */
export interface Suspicion {
  /** A 401; a login form; a redirect to a login; a short page with a link to one; or only its words. */
  kind: 'status' | 'form' | 'redirect' | 'link' | 'words';
  /** A signed-in person is never shown this, so there is no need to compare it with what a stranger gets. */
  certain: boolean;
  /** What identifies the wall when it is compared with a stranger's: the form's field names, or where the link leads. */
  signature: string;
  /** For a link that nothing but its structure speaks against: where it leads. */
  unconfirmedLink?: URL;
}

function targetOf({ href }: ControlFacts, { url }: View): URL | undefined {
  const target = href === '' || href === '#' ? null : URL.parse(href, url.href);
  return target && /^https?:$/.test(target.protocol) ? target : undefined;
}

/** Whether asking for this address would sign out. */
export function signsOut(url: URL, { signOuts }: Pick<Knowledge, 'signOuts'>): boolean {
  if (isSignOutUrl(url)) return true;
  if (signOuts.length === 0) return false;
  // One more parameter, such as the page to return to, does not make it harmless.
  const pattern = `${patternOf(url)} `;
  const hasAll = (names: string) => names.split(',').every((name) => name === '' || url.searchParams.has(name));
  return signOuts.some((key) => key.startsWith(pattern) && hasAll(key.slice(pattern.length)));
}

/** Unlike a pattern it keeps every parameter's name, since `/?bye=1` must not stand for `/`. */
function signOutKey(url: URL): string {
  return `${patternOf(url)} ${[...url.searchParams.keys()].sort()}`;
}

/** On a link to the login page, the words may stand among others, as in "Log out admin". */
function isLabelledSignOut(control: ControlFacts, view: View): boolean {
  if (isLabel('signOut', control.label)) return true;
  const target = /log|sign|auth|sess/i.test(control.href) ? targetOf(control, view) : undefined;
  return (
    target !== undefined &&
    isLoginPageUrl(target) &&
    mentions('signOut', control.label) &&
    !mentions('signIn', control.label)
  );
}

function isSignOutControl(control: ControlFacts, view: View, known: Knowledge): boolean {
  if (isLabelledSignOut(control, view)) return true;
  const target = targetOf(control, view);
  if (!target || !signsOut(target, known)) return false;
  // Where the login page signs out, a stranger's page links to it too.
  return (
    isSignOutUrl(target) ||
    !(
      isLabel('signIn', control.label) ||
      isLoginPageUrl(target) ||
      isKnownStep(target, known) ||
      isSamePage(target, view.url)
    )
  );
}

/** The addresses that only their links' labels show to sign out, to be remembered. */
export function signOutsOn(view: View): string[] {
  const controls = view.facts?.controls ?? [];
  const labelled = controls.filter((control) => isLabelledSignOut(control, view));
  return labelled.flatMap((control) => {
    const target = targetOf(control, view);
    if (!target || target.origin !== view.url.origin || isSignOutUrl(target)) return [];
    // A script may do the signing out, with the link leading to a page that the site offers as an ordinary one.
    const isOrdinary = (one: ControlFacts) =>
      !labelled.includes(one) && !isLabel('signIn', one.label) && !isLoginPageUrl(target);
    const others = [
      view.url,
      new URL('/', target),
      ...controls.flatMap((one) => (isOrdinary(one) && targetOf(one, view)) || []),
    ];
    const key = signOutKey(target);
    return others.some((other) => signsOut(other, { signOuts: [key] }) && !isSignOutUrl(other)) ? [] : key;
  });
}

const isKnownStep = (url: URL, { steps }: Knowledge) => steps.length > 0 && steps.includes(patternOf(url));

function leadsToLogin(control: ControlFacts, view: View, known: Knowledge): boolean {
  if (isLabel('signIn', control.label)) return true;
  const target = targetOf(control, view);
  return (
    target !== undefined && !isSamePage(target, view.url) && (isKnownStep(target, known) || isLoginPageUrl(target))
  );
}

/** What the page's controls show: a way to sign out, or else a way to sign in, or neither. */
export function whoIsShown(view: View, known: Knowledge): 'member' | 'stranger' | undefined {
  const { facts } = view;
  if (!facts) return undefined;
  const [form] = loginFormsOf(facts, known.shapes);
  const hasLoginForm = form?.asks === 'password';
  // An application may keep its whole frame, sign-out button and all, behind its login form.
  const standsAlone = hasLoginForm && form.fields.length > 1 && form.place === 'content' && isShort(facts);
  const isTheLogin = standsAlone && (known.shapes.includes(form.shape) || isLabel('signIn', form.buttons.trim()));
  const isBehindForm = ({ visible, inContent }: ControlFacts) =>
    hasLoginForm && (!visible || form.place === 'front' || form.place === 'dialog' || (isTheLogin && !inContent));
  const offersSignOut = (visible: boolean) =>
    facts.controls.some((one) => one.visible === visible && !isBehindForm(one) && isSignOutControl(one, view, known));
  if (offersSignOut(true)) return 'member';
  const offered = facts.controls.filter((control) => control.visible && leadsToLogin(control, view, known));
  if (offersSignOut(false) && !offered.some(({ label }) => isLabel('signIn', label))) return 'member';
  return hasLoginForm || offered.length > 0 ? 'stranger' : undefined;
}

/** How a redirect points to a login: by what was learnt or by its structure, or just by its name. */
function redirectOf(asked: URL, url: URL, known: Knowledge): 'structure' | 'name' | undefined {
  if (isSamePage(asked, url)) return undefined;
  if (isKnownStep(url, known) || leadsBack(url, asked) || asksProvider(url)) return 'structure';
  return isLoginUrl(url) && !isLoginUrl(asked) ? 'name' : undefined;
}

function suspectForm(
  form: LoginForm,
  view: View,
  redirect: ReturnType<typeof redirectOf>,
  known: Knowledge,
): Suspicion | undefined {
  const facts = view.facts as PageFacts;
  const wasRedirectedHere = redirect === 'structure' || (redirect === 'name' && isLoginPageUrl(view.url));
  const isRefusal = view.status === 403 && form.asks === 'password';
  const isWhatPageIsFor = wasRedirectedHere
    ? !form.vague || form.place !== 'side'
    : isRefusal || (!form.vague && isMainContent(form, facts));
  // Beside a way to sign out, a password field is a setting. Only a second factor that we were sent to is still a wall.
  if (!isWhatPageIsFor || (whoIsShown(view, known) === 'member' && !(wasRedirectedHere && form.asks === 'code')))
    return undefined;
  const isPlainlyLogin = form.asks === 'password' && (form.fields.length === 1 || mentions('signIn', form.buttons));
  return {
    kind: 'form',
    certain: wasRedirectedHere || isPlainlyLogin || known.shapes.includes(form.shape),
    signature: form.shape,
  };
}

function suspectLink(asked: URL, view: View, known: Knowledge, hasSession: boolean): Suspicion | undefined {
  const facts = view.facts as PageFacts;
  const links = facts.controls.filter(({ inContent }) => inContent);
  for (const link of links) {
    const target = targetOf(link, view);
    const isLogin = leadsToLogin(link, view, known);
    const signature = target ? patternOf(target) : link.label;
    const isBack = target && !isSamePage(target, view.url) && (leadsBack(target, asked) || asksProvider(target));
    // With no way back, the link may be a public page's offer. It counts when a session should have made it go away.
    if (isLogin && (isBack || view.status === 403 || (hasSession && links.length <= 2)))
      return { kind: 'link', certain: false, signature };
    if (isBack && links.length <= 3) return { kind: 'link', certain: false, signature, unconfirmedLink: target };
  }
  return undefined;
}

/** Why the page may stand in the way of the one that was asked for, or undefined when nothing suggests that. */
export function suspectWall(asked: URL, view: View, known: Knowledge, hasSession: boolean): Suspicion | undefined {
  const { url, status, facts } = view;
  if (status === 401) return { kind: 'status', certain: true, signature: '' };
  if (facts?.signOnAt) return { kind: 'redirect', certain: true, signature: '' };
  const redirect = redirectOf(asked, url, known);
  if (status >= 400 && status !== 403 && redirect === undefined) return undefined;
  if (!facts)
    return redirect && (status >= 400 || isLoginPageUrl(url))
      ? { kind: 'redirect', certain: false, signature: '' }
      : undefined;
  for (const form of loginFormsOf(facts, known.shapes)) {
    const suspicion = suspectForm(form, view, redirect, known);
    if (suspicion) return suspicion;
  }
  if (!redirect && !isShort(facts)) return undefined;
  const shown = whoIsShown(view, known);
  if (shown === 'member') return undefined;
  const offersLogin = facts.controls.some(({ inContent, label }) => inContent && isLabel('signIn', label));
  const isNamedOrKnown = isLoginUrl(url) || isKnownStep(url, known) || asksProvider(url);
  if (redirect && (offersLogin ? redirect === 'structure' || facts.paragraphs < 3 : isNamedOrKnown && isShort(facts)))
    return { kind: 'redirect', certain: false, signature: '' };
  if (!isShort(facts)) return undefined;
  const byWords: Suspicion | undefined =
    mentions('demand', facts.text) ||
    (isTitledSignIn(facts) && facts.paragraphs === 0 && facts.controls.some(({ inContent }) => inContent))
      ? { kind: 'words', certain: false, signature: '' }
      : undefined;
  const byLink = suspectLink(asked, view, known, hasSession);
  return byLink?.unconfirmedLink ? (byWords ?? byLink) : (byLink ?? byWords);
}

/** A step of signing in: the credential that it asks for, that it refused one, or that it is on the way in some other manner. */
export type Step = LoginForm['asks'] | 'refused' | 'waiting' | 'signed_out';

/** What stands between a person who is signing in and their own pages, or undefined when nothing on this page does. */
export function stepOf(view: View, known: Knowledge): Step | undefined {
  const { url, status, facts } = view;
  if ([401, 403, 429].includes(status) || status >= 500) return 'refused';
  if (!facts) return undefined;
  const shown = whoIsShown(view, known);
  const forms = loginFormsOf(facts, known.shapes);
  const isBare = facts.prose < 600 && facts.rows < 4;
  // The page for a second factor often has a way to give up and sign out.
  if (isBare && forms.some(({ asks, place }) => asks === 'code' && place !== 'side')) return 'code';
  if (shown === 'member') return undefined;
  const form = forms.find((one) => one.asks === 'password' || (!one.vague && isMainContent(one, facts)));
  if (form) return form.asks;
  if (isBare && mentions('refused', facts.text)) return 'refused';
  if (isBare && (mentions('waiting', facts.text) || isHalfwayUrl(url))) return 'waiting';
  if (isShort(facts) && (facts.asksChoice || facts.forms.some(asksOneShortAnswer))) return 'waiting';
  return shown === 'stranger' ? 'signed_out' : undefined;
}

/** Whether the page is what someone sees who is not yet signed in, whatever led there. */
export function isLoginPage(view: View, known: Knowledge): boolean {
  const forms = view.facts ? loginFormsOf(view.facts, known.shapes) : [];
  return view.status === 401 || forms.some((form) => form.asks === 'password' || !form.vague);
}

export type SignIn = 'not_attempted' | 'succeeded' | 'failed' | 'second_factor';

/** How a sign-in ended, by the page that followed its form. A password field elsewhere may be a setting, and not the form again. */
export function judgeSignIn(after: View, form: View): SignIn {
  if (after.status >= 400 || !after.url.protocol.startsWith('http')) return 'failed';
  const shapes = form.facts ? loginFormsOf(form.facts).map(({ shape }) => shape) : [];
  const step = stepOf(after, { ...NO_KNOWLEDGE, shapes });
  if (step === 'code' || step === 'waiting') return 'second_factor';
  const [again] = step === 'password' && after.facts ? loginFormsOf(after.facts) : [];
  const isSetting =
    again &&
    !shapes.includes(again.shape) &&
    !isSamePage(after.url, form.url) &&
    !isLoginUrl(after.url) &&
    again.fields.length === 1 &&
    !mentions('signIn', again.buttons);
  return step === undefined || isSetting ? 'succeeded' : 'failed';
}
