// A read submits no form but a sign-on message: one by which a site and its provider sign the person in again.
import { inflateRawSync } from 'node:zlib';
import { orUndefined } from '../../../base/errors.js';
import { isJwt } from '../../../store/redact/looks-random.js';
import { siteOf, withoutQuery } from '../../../store/session/reach/site.js';
import { asksProvider } from '../../../web/signs/addresses.js';
import { type Reading, withShortfall } from '../reading.js';

/** A SAML message is far smaller. */
const MAX_MESSAGE_BYTES = 1024 * 1024;

/** A form that a page wants to send by itself. */
export interface Submission {
  from: URL;
  to: URL;
  fields: URLSearchParams;
}

export interface StoppedForm extends Submission {
  /** It is a sign-on message, with a provider that is not linked. */
  isSignOn: boolean;
}

/** The read that it would be part of. */
export interface SignOnContext {
  /** The site whose session the read has, if any, and the providers that its owner linked to it. */
  site?: string;
  linked: string[];
  /** Every address that was asked for so far, the caller's own first. */
  visited: URL[];
}

const isRequest = (fields: URLSearchParams) =>
  fields.has('SAMLRequest') || fields.has('wtrealm') || (fields.has('client_id') && fields.has('response_type'));
const isResponse = (fields: URLSearchParams) =>
  ['SAMLResponse', 'SAMLart', 'id_token', 'wresult', 'code'].some((name) => fields.has(name)) ||
  isJwt(fields.get('response') ?? '');

/** The XML of a SAML message, which is in base64 and may be deflated too. */
function samlIn(fields: URLSearchParams): string {
  const bytes = Buffer.from(fields.get('SAMLRequest') ?? fields.get('SAMLResponse') ?? '', 'base64');
  return (orUndefined(() => inflateRawSync(bytes, { maxOutputLength: MAX_MESSAGE_BYTES })) ?? bytes).toString();
}

const isSameAddress = (written: string | null | undefined, url: URL) =>
  URL.parse(written ?? '')?.href.split('?')[0] === url.href.split('?')[0];

/** Whether the message itself shows what it is: SAML addressed to the form's target, or the answer to a request on the way here. */
function provesItself({ to, fields }: Submission, visited: URL[]): boolean {
  const [, saml] = /<(?:\w+:)?(?:AuthnRequest|Response)\s([^>]*)>/.exec(samlIn(fields)) ?? [];
  if (saml) return isSameAddress(/\bDestination=["']([^"']*)/.exec(saml)?.[1], to);
  // The caller wrote the first address, so that one proves nothing.
  const requests = visited.slice(1).filter(asksProvider);
  return requests.some(({ searchParams: query }) =>
    query.has('wtrealm')
      ? fields.has('wresult') && URL.parse(query.get('wreply') ?? query.get('wtrealm') ?? '')?.origin === to.origin
      : isResponse(fields) &&
        isSameAddress(query.get('redirect_uri'), to) &&
        query.get('state') === fields.get('state'),
  );
}

/**
 * `send`: it is a sign-on message between the site and a linked provider, or one within the site that proves itself.
 * `wall`: it is one with a provider that is not linked, so a login stands in the way. `refuse`: it is any other form.
 */
export function judgeSubmission(
  form: Submission,
  { site, linked, visited }: SignOnContext,
): 'send' | 'wall' | 'refuse' {
  const { fields } = form;
  const [from, to] = [siteOf(form.from), siteOf(form.to)];
  if (/<(\w+:)?Logout(Request|Response)\b/.test(samlIn(fields)) || /signout/.test(fields.get('wa') ?? ''))
    return 'refuse';
  // A provider may take a step of its own, at the very address where the site's request reached it.
  const isProvidersStep =
    linked.includes(to) && visited.slice(1).some((url) => isSameAddress(url.href, form.to) && asksProvider(url));
  if (from === to) return isProvidersStep || provesItself(form, visited) ? 'send' : 'refuse';
  const isOurs = (one: string) => one === site || linked.includes(one);
  if (isRequest(fields)) return isOurs(from) && linked.includes(to) ? 'send' : 'wall';
  if (!isResponse(fields) || !visited.some((url) => siteOf(url) === to)) return 'refuse';
  if (from === site) return 'refuse';
  return linked.includes(from) && isOurs(to) ? 'send' : 'wall';
}

/** The reading of a page whose form was not sent, when `asked` was the address to read. */
export function withStoppedForm(reading: Reading, { from, to, isSignOn }: StoppedForm, asked: URL): Reading {
  const facts = reading.text?.signs?.facts;
  if (facts && isSignOn) facts.signOnAt = withoutQuery(siteOf(to) === siteOf(asked) ? from : to);
  return withShortfall(
    reading,
    `The page submits a form to ${withoutQuery(to)} by itself. A read submits none, so this is the page from before that. Browser actions at tier 2 would send it.`,
  );
}
