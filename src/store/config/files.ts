import { isIP, isIPv6 } from 'node:net';
import { join } from 'node:path';
import { domainToASCII } from 'node:url';
import * as z from 'zod';
import { parseHostPort } from '../../base/address.js';
import { sshAddressIn } from '../../base/ssh-address.js';
import { Policy } from '../session/reach/policy.js';
import { hostOfSite, registrableDomain } from '../session/reach/site.js';
import { label, secretName, section, siteLimit, upTo } from './fields.js';
import { type Config, configSchema } from './settings.js';
import { appendAt, type EditLock, YamlFile } from './yaml-file.js';

export const hostPort = z
  .string()
  .refine((text) => parseHostPort(text)?.port !== undefined, 'expected host:port, such as 127.0.0.1:9999');
export const httpUrl = z.url({
  protocol: /^https?$/,
  error: 'expected an http or https URL, such as http://10.0.0.5:9999',
});

/** The `listen` of a sink that opens no port, because its sources come over SSH. */
export const NO_PORT = 'off';
export const listenAddress = z
  .string()
  .refine(
    (text) => text === NO_PORT || hostPort.safeParse(text).success,
    `expected host:port, such as 127.0.0.1:9999, or ${NO_PORT}`,
  );
const sinkUrl = z
  .string()
  .trim()
  .refine(
    (text) => sshAddressIn(text) !== undefined || httpUrl.safeParse(text).success,
    'expected an http or https URL, such as http://10.0.0.5:9999, or ssh://[USER@]HOST',
  );

/** A pattern that could match no host would let everything through without a word. */
const pattern = z
  .string()
  .trim()
  .regex(/^[^*?/@,\s]+$/, 'expected one host pattern, with % and not * as the wildcard, such as %.example.com')
  .refine(
    (text) => !text.split('.').some((part) => /\P{ASCII}/u.test(part) && /[%_]/.test(part)),
    'expected no wildcard inside a label that is not ASCII',
  )
  .transform((text) => text.replace(/[^.]*\P{ASCII}[^.]*/gu, (part) => domainToASCII(part)))
  .transform(asHostsAreSpelt);

/** Hosts are compared without a final dot, and addresses and ports in their usual spelling. */
function asHostsAreSpelt(text: string): string {
  const named = /[%_\\]/.test(text) ? undefined : parseHostPort(text);
  if (!named || !isIP(named.host)) return text.replace(/(?<=[^%.\\])\.(?=(:\d+)?$)/, '').replace(/:0+(?=\d+$)/, ':');
  return (isIPv6(named.host) ? `[${named.host}]` : named.host) + (named.port === undefined ? '' : `:${named.port}`);
}

/** A domain's cookies go to all its ports, so to block one port is to block the host. */
function withoutPortOfDomain(text: string): string {
  const host = hostOfSite(text);
  return /\.[a-z][^.%]*$/i.test(host) && registrableDomain(host.replace(/[%\\]/g, 'x')) ? host : text;
}

const blocklistSchema = section({
  version: z.literal(1, 'expected 1').default(1),
  policy: z.enum(['blocklist', 'allowlist']).default('blocklist'),
  domains: z.array(section({ pattern, description: z.string().optional() })).default([]),
}).transform((rules) =>
  rules.policy === 'allowlist'
    ? rules
    : { ...rules, domains: rules.domains.map((one) => ({ ...one, pattern: withoutPortOfDomain(one.pattern) })) },
);

const sourceSchema = section({
  sinks: z
    .array(
      section({
        name: label,
        url: sinkUrl,
        tenant: label.default('default'),
        // Left blank, a limit allows nothing: only leaving the key out lifts it.
        sites: z.array(siteLimit).nullable().optional(),
        users: z.array(label).nullable().optional(),
        secrets: z.array(secretName).nullable().optional(),
        checks: z.boolean().optional(),
      }),
    )
    .superRefine((sinks, context) => {
      // Only the first entry of a name is read, so the limits of a second would count for nothing.
      const names = sinks.map(({ name }) => name.normalize('NFC').toLowerCase());
      const second = names.findIndex((name, index) => names.indexOf(name) < index);
      if (second >= 0)
        context.addIssue({
          code: 'custom',
          path: [second, 'name'],
          message: 'expected one entry for each sink, with all its limits',
        });
    })
    .default([]),
});

const sinkSchema = section({
  listen: listenAddress.default('127.0.0.1:9999'),
  request_ttl_minutes: upTo(1440, 'minutes').default(480),
  cdp: section({
    enabled: z.boolean().default(false),
    host: z.string().default('127.0.0.1'),
    port: z.int().min(1).max(65_535).default(9222),
    allow_remote: z.boolean().default(false),
    all_contexts: z.boolean().default(false),
  }),
  chrome: section({
    db_path: z.string().optional(),
    browser: z.enum(['chrome', 'chromium', 'brave', 'edge']).optional(),
  }),
  sources: z.array(section({ name: label, tenant: label.default('default') })).default([]),
});

export type SinkEntry = z.output<typeof sourceSchema>['sinks'][number];

/** The YAML files of one home. */
export class ConfigFiles {
  readonly config: YamlFile<Config>;
  readonly blocklist: YamlFile<z.output<typeof blocklistSchema>>;
  readonly source: YamlFile<z.output<typeof sourceSchema>>;
  readonly sink: YamlFile<z.output<typeof sinkSchema>>;
  private compiled?: { rules: unknown; policy: Policy };

  constructor(home: string, inTurn?: EditLock) {
    this.config = new YamlFile(join(home, 'config.yaml'), configSchema, 'core', inTurn);
    this.blocklist = new YamlFile(join(home, 'blocklist.yaml'), blocklistSchema, 'core', inTurn);
    this.source = new YamlFile(join(home, 'source.yaml'), sourceSchema, 'core', inTurn);
    this.sink = new YamlFile(join(home, 'sink.yaml'), sinkSchema, 'core', inTurn);
  }

  policy(): Policy {
    const rules = this.blocklist.read();
    if (this.compiled?.rules !== rules) this.compiled = { rules, policy: new Policy(rules) };
    return this.compiled.policy;
  }

  /** Adds a host or range to `network.allow_private`. */
  allowPrivate(rule: string): void {
    this.config.edit((document, { network }) => {
      if (!network.allow_private.includes(rule)) appendAt(document, ['network', 'allow_private'], rule);
    });
  }
}
