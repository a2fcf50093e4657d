import { isIP } from 'node:net';
import * as z from 'zod';
import { parseHostPort } from '../../base/address.js';
import { parseDuration } from '../../base/durations.js';
import { HOUR, MINUTE, SECOND } from '../../base/time.js';
import { parseSite } from '../session/reach/site.js';
import { parseSiteLimit } from '../session/reach/site-limit.js';

const MAX_LABEL_LENGTH = 64;

/** The valid keys of each section, to suggest the nearest when an unknown one is met. */
const unknownKey = (keys: string[]) => (issue: z.core.$ZodRawIssue) =>
  issue.code === 'unrecognized_keys' ? keys.join(' ') : undefined;

/** A YAML mapping with no unknown keys. It may be left out, and a key with nothing after it counts as left out. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const withoutEmptyKeys = (value: unknown) => {
    if (typeof value !== 'object' || Array.isArray(value)) return value;
    const takesEmpty = (key: string) =>
      !Object.hasOwn(shape, key) || z.safeParse(shape[key] as z.ZodType, null).data === null;
    return Object.fromEntries(Object.entries(value ?? {}).filter(([key, field]) => field !== null || takesEmpty(key)));
  };
  return z.preprocess(withoutEmptyKeys, z.strictObject(shape, { error: unknownKey(Object.keys(shape)) })).prefault({});
}

/** The name of a tenant, user or machine. */
export const label = z
  .string()
  .min(1, 'expected a name')
  .max(MAX_LABEL_LENGTH, `expected at most ${MAX_LABEL_LENGTH} characters`)
  .regex(/^[^\p{C}\p{Zl}\p{Zp}]*$/u, 'expected a name without control characters');

const TIME_UNITS: Record<string, number | undefined> = { seconds: SECOND, minutes: MINUTE, hours: HOUR };

/** A number of the unit that the setting is named for, or for a time also one that names its own, such as `2 days`. */
export function upTo(max: number, unit: string) {
  const error = `expected a number of ${unit} above 0 and at most ${max}`;
  const unitMs = TIME_UNITS[unit];
  const inUnit = (value: unknown) => {
    const ms = typeof value === 'string' ? parseDuration(value) : undefined;
    return ms && unitMs ? ms / unitMs : value;
  };
  return z.preprocess(inUnit, z.coerce.number({ error }).positive({ error }).max(max, { error }));
}

export const ipAddress = z.string().refine((text) => isIP(text) !== 0, 'expected an IP address');

function isCidr(text: string): boolean {
  const [, address = '', bits] = /^(.+)\/(\d{1,3})$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

export const privateRule = z
  .string()
  .refine(
    (text) => isCidr(text) || parseHostPort(text) !== undefined,
    'expected host, host:port or a CIDR range, such as wiki.lan:8080 or 10.0.0.0/8',
  );

function readAs<T>(parse: (text: string) => T) {
  return z.string().transform((text, context) => {
    try {
      return parse(text);
    } catch {
      context.addIssue('expected a site with no wildcard or user name, such as example.com');
      return z.NEVER;
    }
  });
}

/** A site, one of its subdomains or a URL, read as the site. */
export const site = readAs(parseSite);

/** The same, read no more widely than it is written. */
export const siteLimit = readAs(parseSiteLimit);

export const origin = z
  .string()
  .refine(
    (text) => /^https?:\/\/[^/\\?#*@\s]+\/?$/i.test(text) && URL.canParse(text),
    'expected scheme://host[:port] with no path or wildcard, such as https://wiki.example.com',
  )
  .transform((text) => new URL(text).origin);

export const secretName = z
  .string()
  .regex(/^[A-Za-z_]\w{0,127}$/, 'expected a name of letters, digits and _, as for an environment variable');
