// What a visit may ask for, and which forms it may send. Both tiers ask before each hop.
import { FerryError } from '../../../base/errors.js';
import { leaseAt } from '../../../store/session/linked.js';
import { isWithinLimits } from '../../../store/session/reach/site-limit.js';
import { Blocked, requireWithinSites } from '../../../web/net/guard.js';
import { asksProvider, leadsBack, withoutOneTimeParts } from '../../../web/signs/addresses.js';
import type { Visit } from '../visit.js';
import { overriddenMethod } from './method-override.js';
import { judgeSubmission, type StoppedForm, type Submission } from './sign-on-forms.js';
import { admitActionLink, isActionLink, refuseSignOut } from './unsafe-addresses.js';

/** Throws to refuse an address. */
export function admitHop({ reader, url: asked, leases, known, custom }: Visit, url: URL, isRedirect: boolean): void {
  custom?.admit?.(url);
  const { sites } = reader.settings.network;
  if (sites && !isWithinLimits(url, sites) && (asksProvider(url) || leadsBack(url, asked)))
    throw new FerryError(
      'login_required',
      `${asked.host} asks for a login at ${url.host}, which this server may not reach. A person can sign in: ${reader.command('login', withoutOneTimeParts(asked))}`,
    );
  requireWithinSites(url, sites);
  if (!leaseAt(leases, url)) return;
  if (overriddenMethod(url))
    throw new Blocked(
      'method_override',
      'The URL has a parameter that would turn the request into a write. Leave it out.',
    );
  refuseSignOut(url, known);
  if (isActionLink(url, known, isRedirect)) admitActionLink(url, reader.settings);
}

/** Undefined for a form that may be sent, after these addresses. */
export function stopsForm(
  { leases: [own, ...providers] }: Visit,
  form: Submission,
  visited: URL[],
): StoppedForm | undefined {
  const verdict = judgeSubmission(form, { site: own?.site, linked: providers.map(({ site }) => site), visited });
  return verdict === 'send' ? undefined : { ...form, isSignOn: verdict === 'wall' };
}
