import { isIP } from 'node:net';
import { formatHostPort, parseHostPort } from '../../base/address.js';
import { within } from '../../base/async.js';
import { codeOf, usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { SECOND } from '../../base/time.js';
import { privateRule } from '../../store/config/fields.js';
import type { NetworkSettings } from '../../store/config/settings.js';
import { parseUrl } from '../../store/session/reach/site.js';
import { classify } from './address.js';
import { Guard, targetOf } from './guard.js';

/** Reads a host, host:port, CIDR range or URL as an entry for `network.allow_private`. */
export function parsePrivateRule(text: string): string {
  const rule = text.includes('://') ? formatHostPort(targetOf(parseUrl(text))) : text;
  const problem = privateRule.safeParse(rule).error?.issues[0]?.message;
  if (problem) throw usageError(`"${printable(rule)}" cannot be allowed: ${problem}.`);
  const address = parseHostPort(rule.replace(/\/\d+$/, ''))?.host ?? '';
  if (isIP(address) && classify(address) === 'forbidden') {
    throw usageError(
      `${rule} is a link-local, multicast or metadata address, which is never allowed. Use another address of that machine.`,
    );
  }
  return rule;
}

/** The entry for `network.allow_private` without which these settings refuse the address, if they do. */
export async function privateRuleFor(url: URL, network: NetworkSettings): Promise<string | undefined> {
  const isRefused = await within(2 * SECOND, new Guard(network).vet(url)).then(
    () => false,
    (error) => codeOf(error) === 'private_address',
  );
  return isRefused ? formatHostPort(targetOf(url)) : undefined;
}
