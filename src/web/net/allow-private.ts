import { isIP } from 'node:net';
import { formatHostPort, parseHostPort } from '../../base/address.js';
import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { privateRule } from '../../store/config/fields.js';
import { parseUrl } from '../../store/session/reach/site.js';
import { classify } from './address.js';
import { targetOf } from './guard.js';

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
