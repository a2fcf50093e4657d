// The wire types of docs/protocol.md. Unknown fields are ignored, so that a later version may add some.

import * as z from 'zod';
import { END_OF_TIME, HOUR } from '../../base/time.js';
import { label, secretName } from '../../store/config/fields.js';
import { httpUrl } from '../../store/config/files.js';
import { cookieProblem } from '../../store/session/items/cookie.js';
import { MAX_FORMER, MAX_REVISION } from '../../store/session/items/revisions.js';
import {
  MAX_COOKIES,
  MAX_CREDENTIAL_PATHS,
  MAX_LOGINS,
  MAX_PATH_DEPTH,
  MAX_PATH_LENGTH,
  MAX_STORAGE_ITEMS,
  MAX_TOKEN_HEADERS,
  MAX_TTL_HOURS,
} from '../../store/session/limits.js';
import { CHECK_STATUSES, itemCount } from '../../store/session/login.js';
import { MAX_TRACE_ENTRIES, MAX_TRACE_TEXT } from '../../store/session/login-trace.js';
import { isHeaderValue, originInSite, stateOfSite } from '../../store/session/state.js';
import { MAX_SECRETS } from '../../store/vault/secrets/secrets.js';
import { askedLogin, MAX_OPEN_REQUESTS, requestAnswer, site } from '../login-requests/messages.js';
import { MAX_SESSIONS_PER_MESSAGE, MAX_USE_REPORTS, MAX_WAIT_SECONDS } from './limits.js';

const counter = z.int().min(0);
const time = z.number().min(0).max(END_OF_TIME);
const headerValue = z.string().refine(isHeaderValue);
const publicKey = z.string().regex(/^[\da-f]{64}$/);

const traceList = (text: z.ZodType<string> = z.string()) =>
  z.array(text.refine(({ length }) => length <= MAX_TRACE_TEXT)).max(MAX_TRACE_ENTRIES);

const tracking = {
  revision: counter.max(MAX_REVISION).optional(),
  deleted: z.literal(true).optional(),
  replaced: z.literal(true).optional(),
  former: z
    .array(z.object({ value: z.string(), expiresAt: time.optional() }))
    .max(MAX_FORMER)
    .optional(),
  walled: z.literal(true).optional(),
};

const cookie = z
  .object({
    name: z.string(),
    value: z.string(),
    domain: z.string(),
    path: z.string(),
    expiresAt: time.optional(),
    secure: z.boolean(),
    httpOnly: z.boolean(),
    sameSite: z.enum(['Strict', 'Lax', 'None']).optional(),
    partitionKey: z.object({ topLevelSite: z.string(), hasCrossSiteAncestor: z.boolean() }).optional(),
    priority: z.enum(['Low', 'Medium', 'High']).optional(),
    sourceScheme: z.enum(['Unset', 'NonSecure', 'Secure']).optional(),
    sourcePort: z.int().optional(),
    ...tracking,
  })
  .refine((one) =>
    [one.deleted ? '-' : one.value, ...(one.former ?? []).map(({ value }) => value)].every(
      (value) => !cookieProblem({ ...one, value }),
    ),
  );

const storageItem = z.object({
  origin: z.string(),
  area: z.enum(['local', 'session', 'indexeddb']),
  key: z.string(),
  value: z.string(),
  ...tracking,
});

const tokenHeader = z.object({
  origin: httpUrl,
  name: z.string().max(64),
  prefix: z.string().regex(/^([\w-]{1,32} )?$/),
  area: z.enum(['cookie', 'local', 'session', 'indexeddb']),
  holder: z.string().max(400),
  path: z.array(z.string()).min(1).max(MAX_PATH_DEPTH),
  index: counter,
  isDecoded: z.literal(true).optional(),
  learntAt: time,
});

const login = z
  .object({
    id: z.string().max(64),
    url: httpUrl,
    landingUrl: httpUrl,
    capturedAt: time,
    deadline: time,
    signedInAt: time.optional(),
    keptUntil: time.optional(),
    isProvider: z.literal(true).optional(),
    own: z.object({ until: time, isKept: z.literal(true).optional() }).optional(),
    lastCheck: z.object({ at: time, status: z.enum(CHECK_STATUSES), proof: counter }).optional(),
    userAgent: headerValue.optional(),
    acceptLanguage: headerValue.optional(),
    usesStorage: z.boolean().optional(),
    overHttps: z.boolean().optional(),
    trace: z
      .object({
        steps: traceList(httpUrl),
        shapes: traceList(),
        signOuts: traceList(),
        changed: traceList(),
        drawsByScript: z.boolean().optional(),
      })
      .optional(),
    linked: z.array(site).max(MAX_LOGINS).optional(),
    httpAuth: z
      .object({ origin: httpUrl, scheme: z.enum(['basic', 'digest']), user: z.string(), password: z.string() })
      .optional(),
    authorization: z.object({ origin: httpUrl, value: z.string().regex(/^[\x20-\x7e]+$/) }).optional(),
    tokenHeaders: z.array(tokenHeader).max(MAX_TOKEN_HEADERS).optional(),
    used: z.literal(true).optional(),
    credentialPaths: z.array(z.string().max(MAX_PATH_LENGTH)).max(MAX_CREDENTIAL_PATHS).optional(),
    cookies: z.array(cookie).max(MAX_COOKIES),
    storage: z.array(storageItem).max(MAX_STORAGE_ITEMS),
  })
  .refine(({ capturedAt, deadline }) => deadline - capturedAt <= MAX_TTL_HOURS * HOUR);

const copy = z
  .object({
    user: label,
    site,
    generation: counter,
    grant: z.base64(),
    withheld: z.boolean().optional(),
    hosts: z.array(z.string().max(300)).optional(),
    lapsed: z.array(z.string().max(64)).max(MAX_LOGINS).optional(),
    checkMinutes: z.number().positive().optional(),
    logins: z.array(login).max(MAX_LOGINS),
  })
  .refine(({ site, logins }) =>
    logins.every((one) => itemCount([{ ...one, ...stateOfSite(one, site) }]) === itemCount([one])),
  )
  .refine(({ site, logins }) =>
    logins.every(({ httpAuth, authorization, tokenHeaders = [] }) =>
      [httpAuth, authorization, ...tokenHeaders].every((one) => !one || originInSite(one, site)),
    ),
  );

/** What is wrong with a copy that a peer would refuse, without any of its values. */
export function problemOf(candidate: unknown): string | undefined {
  const [issue] = copy.safeParse(candidate).error?.issues ?? [];
  return issue && `${issue.path.filter((part) => typeof part === 'string').join('.') || 'its site'} is not valid`;
}

/** A list in which a bad item is `undefined`, so that it can be dropped alone. */
const eachOf = <T extends z.ZodType>(item: T, most: number) => z.array(item.optional().catch(undefined)).max(most);

const copies = eachOf(copy, MAX_SESSIONS_PER_MESSAGE);

const sharedSecret = z.object({
  user: label,
  server: label.optional(),
  name: secretName,
  value: z.string().min(1),
  /** A manifest declares it as `text`, so it is not redacted. */
  setting: z.boolean().optional(),
});

export const envelopeSchema = z.object({
  /** The link id of the pairing that the source sends by. */
  source: z.string(),
  sequence: counter.min(1),
  /** The sequence of the last envelope whose receipt the source has stored. */
  acknowledged: counter,
  /** This envelope begins a pass over the source's whole state. */
  full: z.boolean().optional(),
  sessions: copies,
  rekey: publicKey.optional(),
  answers: eachOf(requestAnswer, MAX_SESSIONS_PER_MESSAGE).optional(),
  /** All the secrets that the sink should hold from this source. Left out, they are unchanged. */
  secrets: eachOf(sharedSecret, MAX_SECRETS).optional(),
  /** Erase all that this source gave, and forget it. */
  farewell: z.boolean().optional(),
  /** The source will wait for news after this exchange. */
  watching: z.boolean().optional(),
});

const dropped = z.object({
  user: label,
  site,
  /** Cookies and storage items. */
  count: counter,
  reason: z.enum(['policy', 'expired']),
  whole: z.boolean(),
});

const useReport = z.object({ user: label, site, count: counter, ageMs: counter });

export const receiptSchema = z.object({
  stored: counter,
  removed: counter,
  dropped: z.array(dropped).max(MAX_SESSIONS_PER_MESSAGE),
  /** The sink's copies that may have changed there. */
  sessions: copies,
  /** Every login request that is open on the sink. */
  requests: eachOf(askedLogin, MAX_OPEN_REQUESTS).optional(),
  uses: eachOf(useReport, MAX_USE_REPORTS).optional(),
  /** The places in the envelope's `sessions` of the copies that the sink could not read. */
  unreadable: z.array(counter).max(MAX_SESSIONS_PER_MESSAGE).optional(),
  /** The sink renews and checks kept logins. */
  keeps: z.boolean().optional(),
  more: z.boolean(),
  wantsFull: z.boolean(),
  wantsRekey: z.boolean().optional(),
  rekey: publicKey.optional(),
});

export const replaySchema = z.object({ lastSequence: counter.max(2 ** 52) });
export const troubleSchema = z.object({ error: z.string().max(2000) });
export const waitSchema = z.object({ acknowledged: counter, seconds: z.number().min(0).max(MAX_WAIT_SECONDS) });
export const wakeSchema = z.object({ time });

export type SessionCopy = z.output<typeof copy>;
export type UseReport = z.output<typeof useReport>;

/** A message without its bad items. */
type Sound<T> = {
  [K in keyof T]: NonNullable<T[K]> extends (infer Item)[] ? NonNullable<Item>[] | Extract<T[K], undefined> : T[K];
};
export type Envelope = Sound<z.output<typeof envelopeSchema>>;
export type Receipt = Sound<z.output<typeof receiptSchema>>;

export function withoutBadItems<T extends object>(message: T): Sound<T> {
  const entries = Object.entries(message).map(([name, value]) => [
    name,
    Array.isArray(value) ? value.filter((item) => item !== undefined) : value,
  ]);
  return Object.fromEntries(entries);
}

export type Dropped = z.output<typeof dropped>;
export type SharedSecret = z.output<typeof sharedSecret>;
