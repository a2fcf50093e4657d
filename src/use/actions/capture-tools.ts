import type * as z from 'zod';
import { Denied, FerryError } from '../../base/errors.js';
import { HOUR } from '../../base/time.js';
import { secretName } from '../../store/config/fields.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import { parseCredentialName, serviceName } from '../../store/session/credentials.js';
import { cookieProblem, onHostsOnly, parseCookieHeader, reachesHost } from '../../store/session/items/cookie.js';
import { barrierAt } from '../../store/session/reach/bounds.js';
import { bareHost, hostInSite, parseUrl, siteOf, withoutQuery } from '../../store/session/reach/site.js';
import type { BoundedSession } from '../../web/chrome/context.js';
import { type FormPart, findFormPart } from '../../web/chrome/in-page/login-form.js';
import { isSameServer } from '../../web/net/guard.js';
import { NO_KNOWLEDGE, stepOf, suspectWall } from '../../web/signs/judge.js';
import { documentOfTab } from '../read/browser/tab-document.js';
import { refusalOf } from '../read/failures.js';
import { emptyResult, present, read, viewOf } from '../read/reading.js';
import type { deniableResult, ScrapeRequest, ScrapeResult } from '../read/result.js';
import { verdictOf } from '../read/verdict/verdict.js';
import { boundOrigins } from '../secrets/credentials.js';
import type { AgentPage } from './agent-page.js';
import { checkBinding, lookUpSecret, requireActingTier, wayToSignIn } from './credentials/references.js';
import { Control } from './input/control.js';
import { parseKey } from './input/keys.js';
import { allowedUrl, type OpenPages, type Owner, ownerId } from './open-pages.js';
import { blindSelector } from './selectors.js';

type FlowResult = z.output<typeof deniableResult>;
type Reading = Pick<ScrapeRequest, 'mode' | 'offset'> & { targetUrl: string };
type Selectors = Partial<Record<Exclude<FormPart, 'captcha'>, string>>;

const NEEDS_A_PERSON = ['two_factor_required', 'captcha'];
const byHand = (code: string, what: string) =>
  new FerryError(code, `The site asks for ${what}, which only a person can give.`);
const badSelector = (part: FormPart) =>
  new FerryError('bad_selector', `selectors.${part} is not a valid CSS selector. Correct it, or leave it out.`);

/** Signs in with a service's credentials and reads one page, in a context that is then thrown away. */
export function loginThenCapture(
  openPages: OpenPages,
  owner: Owner,
  request: Reading & { loginUrl: string; service: string; selectors?: Selectors },
): Promise<FlowResult> {
  const { home } = owner;
  const service = serviceName(request.service);
  const [user, password] = [`BROWSER_CRED_${service}_USER`, `BROWSER_CRED_${service}_PASS`];
  return runFlow(
    openPages,
    owner,
    { event: 'login_then_capture', placeholder: `$${user}, $${password}` },
    request,
    () => {
      refusePlaceholder(request.loginUrl, 'address', 'loginUrl');
      const loginUrl = allowedUrl(home, request.loginUrl);
      lookUpSecret(home, password);
      return {
        prepare: (agentPage, signal) =>
          agentPage
            .navigate(loginUrl, signal)
            .then(() => signIn(agentPage, `$${user}`, `$${password}`, request.selectors ?? {}, signal)),
      };
    },
  );
}

/** Reads one page with the cookies in a stored `a=1; b=2` secret. */
export function setCookiesThenCapture(
  openPages: OpenPages,
  owner: Owner,
  request: Reading & { domain: string; secret: string },
): Promise<FlowResult> {
  const { home } = owner;
  const name = secretName.safeParse(request.secret.replace(/^\$/, '')).data;
  return runFlow(openPages, owner, { event: 'set_cookies_then_capture', placeholder: name }, request, (target) => {
    if (!name)
      throw new FerryError(
        'bad_reference',
        'secret must be the name of a stored secret, never its value. Ask the operator for the name.',
      );
    const parts = parseCredentialName(name);
    if (parts) checkBinding(home, parts.service, target.origin);
    const value = lookUpSecret(home, name);
    const host = parseUrl(request.domain.replace(/^\./, '')).hostname;
    const domain = host === target.hostname && !request.domain.startsWith('.') ? host : `.${bareHost(host)}`;
    const cookies = parseCookieHeader(value).map((pair) => ({
      ...pair,
      domain,
      path: '/',
      secure: target.protocol === 'https:',
      httpOnly: true,
    }));
    if (cookies.some((cookie) => !reachesHost(cookie, target.hostname)) || !hostInSite(host, siteOf(target))) {
      throw new Denied(
        'wrong_domain',
        `domain must be the target's host or a parent of it within ${siteOf(target)}. Correct it.`,
      );
    }
    if (cookies.length === 0 || cookies.some((cookie) => cookie.name === '' || cookieProblem(cookie))) {
      throw new FerryError(
        'bad_secret',
        `${name} is not a list of cookies like "a=1; b=2". The operator can set it again.`,
      );
    }
    const bound = parts && boundOrigins(home.settings.browser.credentials, parts.service);
    const session = {
      site: siteOf(target),
      hosts: [target.host],
      cookies: bound
        ? cookies.flatMap((cookie) =>
            onHostsOnly(
              cookie,
              bound.map((origin) => new URL(origin).hostname),
            ),
          )
        : cookies,
      storage: [],
      loginUrl: target.href,
      capturedAt: home.clock(),
      expiresAt: home.clock() + HOUR,
    };
    home.seen.addState(session);
    // Cookies know no ports or schemes, so a host that gets them has other origins that must not.
    const bars = (url: URL) =>
      bound?.some((origin) => new URL(origin).hostname === url.hostname) &&
      !bound.some((origin) => isSameServer(new URL(origin), url))
        ? 'origin_not_bound'
        : barrierAt(url, session.site, target.protocol === 'https:', home.policy);
    const prepare = async (agentPage: AgentPage) => {
      if (parts) agentPage.entrust({ name, ...parts, value }, target.origin);
      await agentPage.load(session);
    };
    return { bounded: { session, bars }, prepare };
  });
}

interface Plan {
  bounded?: BoundedSession;
  prepare(agentPage: AgentPage, signal: AbortSignal): Promise<unknown>;
}

async function runFlow(
  openPages: OpenPages,
  owner: Owner,
  note: { event: string; placeholder?: string },
  request: Reading,
  plan: (target: URL) => Plan,
): Promise<FlowResult> {
  const { home } = owner;
  let target: URL | undefined;
  let page: string | undefined;
  let result: FlowResult;
  try {
    requireActingTier(home);
    refusePlaceholder(request.targetUrl, 'address', 'targetUrl');
    const url = allowedUrl(home, request.targetUrl);
    target = url;
    const { bounded, prepare } = plan(url);
    // All but the part that is asked for tells one reading from another.
    const subject = [note.event, ownerId(owner), { ...request, offset: undefined, max_length: undefined }];
    const slot = openPages.results.slotFor<FlowResult>(subject, request.offset, home.seen);
    if (slot.result) result = slot.result;
    else {
      page = await openPages.open(owner, undefined, bounded);
      result = await openPages.step(owner, page, (agentPage, signal) =>
        prepare(agentPage, signal).then(() => capture(agentPage, url, request, signal)),
      );
      slot.hold(result);
    }
  } catch (error) {
    const { origin: _, ...refusal } = refusalOf(error);
    const status = NEEDS_A_PERSON.includes(refusal.reason ?? '') ? 'login_required' : refusal.status;
    result = { ...emptyResult(target ? withoutQuery(target) : '', 'browser'), ...refusal, status };
  }
  if (page) await openPages.discard(page);
  if (result.reason === 'not_actionable')
    result.message += ' This page is closed now, so open it with new_page for that.';
  if (result.status === 'login_required') result.message += ` ${wayToSignIn(home)}`;
  home.audit({
    ...note,
    outcome: result.status,
    reason: result.reason,
    url: target?.href,
    site: target && siteOf(target),
  });
  return result;
}

function throwIfBlocked({ windows }: AgentPage): void {
  const { navigation } = windows.filter.takeBlocked();
  if (navigation) throw navigation;
}

async function capture(agentPage: AgentPage, url: URL, request: Reading, signal: AbortSignal): Promise<ScrapeResult> {
  const { mode = 'auto' } = request;
  const unsettled = !(await agentPage.navigate(url, signal));
  throwIfBlocked(agentPage);
  const document = await documentOfTab(agentPage.windows.front, mode === 'raw' ? 'raw' : 'shown', true);
  if (!document)
    throw new FerryError('unsupported_type', 'The target is neither a web page nor text. Give the URL of a page.');
  const reading = await read({ ...document, unsettled, authenticated: true }, { mode }, signal);
  const isWall = suspectWall(url, viewOf(reading), NO_KNOWLEDGE, false) !== undefined;
  const result = present(reading, verdictOf(reading, isWall, agentPage.home.clock()), mode);
  return result.status === 'login_required' ? { ...result, message: 'The target still asks for a login.' } : result;
}

async function findPart(agentPage: AgentPage, part: FormPart, selector?: string): Promise<Control | undefined> {
  const { tab } = agentPage.windows.front;
  const frames = [(await tab.send('Page.getFrameTree')).frameTree];
  for (const { frame, childFrames = [] } of frames) {
    frames.push(...childFrames);
    const blind = selector && (await blindSelector(agentPage, frame.id, selector));
    if (blind === null) throw badSelector(part);
    const call = { functionDeclaration: String(findFormPart), arguments: [{ value: part }, { value: blind }] };
    const { result, exceptionDetails } = await tab.send('Runtime.callFunctionOn', {
      ...call,
      executionContextId: await tab.world(frame.id),
    });
    if (exceptionDetails) throw badSelector(part);
    if (!result.objectId) continue;
    const { backendNodeId } = (await tab.send('DOM.describeNode', { objectId: result.objectId })).node;
    return Control.resolve({ tab, frameId: frame.id, backendNodeId, label: `The ${part} field` });
  }
  return undefined;
}

/** A form with both fields, or one that asks for the account first and the password next. */
async function signIn(
  agentPage: AgentPage,
  user: string,
  password: string,
  selectors: Selectors,
  signal: AbortSignal,
): Promise<void> {
  const find = (part: keyof Selectors) => findPart(agentPage, part, selectors[part]);
  const checkWayIsClear = async () => {
    throwIfBlocked(agentPage);
    if (await findPart(agentPage, 'captcha')) throw byHand('captcha', 'a CAPTCHA');
  };
  for (const step of [1, 2]) {
    await checkWayIsClear();
    const [userField, passwordField] = [await find('username'), await find('password')];
    const asks = stepOf(await agentPage.look(), NO_KNOWLEDGE);
    if (!passwordField && asks === 'code') throw byHand('two_factor_required', 'a one-time code');
    if (!passwordField && step === 2) break;
    if (!passwordField && !(userField && (asks === 'account' || selectors.username))) {
      throw new FerryError(
        'no_login_form',
        'No login form was found there. Check loginUrl, or name its fields in selectors.',
      );
    }
    await agentPage.fill(
      [
        ...(userField ? [{ control: userField, value: user }] : []),
        ...(passwordField ? [{ control: passwordField, value: password }] : []),
      ],
      signal,
    );
    const button = await find('submit');
    await (button ? agentPage.click(button, signal) : agentPage.press(parseKey('Enter'), signal));
    if (passwordField) break;
  }
  throwIfBlocked(agentPage);
  if (agentPage.signIn === 'succeeded') return;
  if (agentPage.signIn === 'second_factor') throw byHand('two_factor_required', 'a second factor');
  await checkWayIsClear();
  throw new FerryError(
    'login_refused',
    `The site refused the user name or password. Do not retry: ask the operator to check ${user.slice(1)} and ${password.slice(1)}.`,
  );
}
