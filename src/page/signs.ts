// Tells a step of signing in from any other page. Login detection and the scraper's login wall share these rules.

/** A visible input. What was typed into it is never collected. */
export interface FieldFacts {
  type: string;
  /** Its name, id, autocomplete, placeholder and aria-label, then `maxlength=N`. */
  hint: string;
  /** Equal for the fields of one form. */
  form: number;
  /** The labels of that form's buttons. */
  buttons: string;
}

export interface PageFacts {
  fields: FieldFacts[];
  /** Links and buttons. Hidden ones count for signing out, which is often in a closed menu. */
  controls: { label: string; href: string; visible: boolean }[];
  /** The start of the visible text, and the length of all of it. */
  text: string;
  textLength: number;
}

export type Credential = 'password' | 'code' | 'account';

/** A page with less text than this says one thing, so its words can be taken at face value. */
export const SHORT_PAGE = 600;

const STEP_SEGMENT =
  /^(log[-_]?[io]n|sign[-_]?[io]n|wp-login|servicelogin|sso|saml2?|oauth2?|openid|oidc|auth|authori[sz]e|authenticate|2fa|mfa|t?otp|two[-_]?(factor|step)\w*|challenge|checkpoint|verify|verification)(\.\w+)?$/i;
const DETOUR_SEGMENT =
  /^((forgot|reset|lost|recover)[-_]?(password)?|password[-_]?(reset|recovery)|register|sign[-_]?up|resendpwd)(\.\w+)?$/i;
const LANDING_SEGMENT = /^(success|done|complete|welcome|home|dashboard)$/i;
const ROUTING_KEY = /^(do|action|act|page|view|mode|route|step|screen)$/i;
const CODE_HINT =
  /one-?time|(^|[^a-z])(t?otp|2fa|mfa)|two.?factor|passcode|authenticator|(verif\w*|security|auth\w*|sms|digit).?code/i;
const BARE_CODE_HINT = /(^|\s)(code|pin|token)(\s|$)/i;
const ACCOUNT_HINT = /e-?mail|user|login|identifier|account|phone/i;
const ADVANCE_LABEL =
  /next|continue|proceed|verify|confirm|sign ?[io]n|log ?[io]n|weiter|anmelden|suivant|continuer|siguiente|continuar/i;
const SETTING_LABEL = /save|update|apply|change/i;
const OTHER_PURPOSE = /subscribe|newsletter|invite|search|find|filter|coupon|promo|save|add\b/i;
const SIGN_IN_LABEL =
  /^(please )?(log ?[io]n|sign[ -]?[io]n)(( with| via| using| to continue| or| \/) ?.{0,30})?$|^continue with .{1,20}$|^(anmelden|einloggen|se connecter|connexion|iniciar sesión|accedi|inloggen|войти|ログイン|登录|로그인)$/i;
const SIGN_OUT =
  /(^|[^a-z])(log|sign)[-_ ]?(out|off)|abmelden|déconne|cerrar sesión|uitloggen|выйти|ログアウト|退出登录|로그아웃/i;
const REFUSED_TEXT =
  /(wrong|invalid|incorrect|bad).{0,30}(password|credentials|code)|(password|credentials).{0,20}(wrong|invalid|incorrect)|(log|sign)[- ]?in failed/i;
const WAITING_TEXT =
  /check your (e-?mail|inbox|phone)|approve (the|this|your) (sign|log|request)|two-(factor|step) (authentication|verification)(?!.{0,10}(enabled|on\b))|verify (it.s you|your identity|you are human)|signing you in|enter (the|your) .{0,30}code|we(.ve| have)? (just )?(sent|texted|e-?mailed) /i;
const DEMAND_TEXT =
  /(please|must|need to|have to) (be )?(log|sign)(ged|ed)?[ -]?in|(log|sign)[ -]?in (is )?required|(log|sign)[ -]?in to (continue|view|see|read|access)|(^|your )session (has )?(expired|timed out)/i;

/** The words by which an address names its page: segments of its path or script route, and routing parameters. */
function routeWords(url: URL): string[] {
  const route = /^#!?\//.test(url.hash) ? url.hash : '';
  const segments = `${url.pathname.replace(/\/sessions?\/new\b/, '/login')}/${route}`.split(/[/#!?;]/).filter(Boolean);
  if (LANDING_SEGMENT.test(segments.at(-1) ?? '')) return [];
  return [
    ...segments,
    ...[...url.searchParams].map(([key, value]) => (ROUTING_KEY.test(key) ? value : value === '' ? key : '')),
  ];
}

/** Whether the address is that of a login, 2FA or single-sign-on step. Whole segments count, so `/author/x` is not. */
export function isLoginUrl(url: URL): boolean {
  return routeWords(url).some((word) => STEP_SEGMENT.test(word));
}

/** Whether the address is one that a person who is not signed in reaches from a login page. */
export function isDetourUrl(url: URL): boolean {
  return routeWords(url).some((word) => DETOUR_SEGMENT.test(word));
}

export function mentionsSignIn(text: string): boolean {
  return /\b(log|sign)[ -]?in\b/i.test(text);
}

export function offersSignOut({ controls }: PageFacts): boolean {
  return controls.some(({ label, href }) => SIGN_OUT.test(label) || SIGN_OUT.test(href));
}

export function offersSignIn(page: PageFacts): boolean {
  return page.controls.some(({ label, visible }) => visible && SIGN_IN_LABEL.test(label)) && !offersSignOut(page);
}

/** What one of the page's fields asks for, if it is part of signing in. */
export function credentialOf(field: FieldFacts, page: Pick<PageFacts, 'fields' | 'text'>): Credential | undefined {
  const together = page.fields.filter((other) => other.form === field.form);
  const digitBoxes = together.filter(({ hint }) => /maxlength=1$|digit/i.test(hint));
  if (CODE_HINT.test(field.hint) || (digitBoxes.length >= 4 && digitBoxes.includes(field))) return 'code';
  if (field.type === 'password')
    return SETTING_LABEL.test(field.buttons) && !ADVANCE_LABEL.test(field.buttons) ? undefined : 'password';
  if (together.length > 1 || OTHER_PURPOSE.test(`${field.hint} ${field.buttons}`)) return undefined;
  const advances = ADVANCE_LABEL.test(field.buttons);
  const noncommittal = /^$|submit|\b(go|ok)\b/i.test(field.buttons);
  if ((advances || noncommittal) && BARE_CODE_HINT.test(field.hint)) return 'code';
  const forSigningIn = advances || (noncommittal && (/username/i.test(field.hint) || mentionsSignIn(page.text)));
  return forSigningIn && (field.type === 'email' || ACCOUNT_HINT.test(field.hint)) ? 'account' : undefined;
}

/** The credential that the page asks for. Beside a way to sign out, a password field is a setting and not a login. */
export function asksFor(page: PageFacts): Credential | undefined {
  const asked = page.fields.map((field) => credentialOf(field, page));
  if (offersSignOut(page)) return asked.includes('code') && page.textLength < SHORT_PAGE ? 'code' : undefined;
  return (['password', 'code', 'account'] as const).find((credential) => asked.includes(credential));
}

function onlySays(page: PageFacts, words: RegExp): boolean {
  return page.textLength < SHORT_PAGE && words.test(page.text) && !offersSignOut(page);
}

export function saysRefused(page: PageFacts): boolean {
  return onlySays(page, REFUSED_TEXT);
}

/** Whether the page only says that a sign-in failed or is waiting for something. */
export function saysUnfinished(page: PageFacts): boolean {
  return saysRefused(page) || onlySays(page, WAITING_TEXT);
}

export function demandsLogin(page: PageFacts): boolean {
  return onlySays(page, DEMAND_TEXT);
}
