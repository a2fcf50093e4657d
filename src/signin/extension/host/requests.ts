// The shapes of the extension's requests. Nothing is done with a message that has another.
import * as z from 'zod';
import { END_OF_TIME } from '../../../base/time.js';
import { MAX_COOKIES } from '../../../store/session/limits.js';
import type { Calls } from '../protocol.js';

const MAX_FRAMES = 50;

const name = z.string().min(1).max(200);
const url = z.string().max(32 * 1024);
const keep = z.string().max(40).optional();

const cookies = z
  .array(
    z.object({
      name: z.string(),
      value: z.string(),
      domain: z.string(),
      path: z.string(),
      expiresAt: z.int().min(0).max(END_OF_TIME).optional(),
      secure: z.boolean(),
      httpOnly: z.boolean(),
      sameSite: z.enum(['Strict', 'Lax', 'None']).optional(),
      partitionKey: z.object({ topLevelSite: z.string().max(300), hasCrossSiteAncestor: z.boolean() }).optional(),
    }),
  )
  .max(MAX_COOKIES);

const originStorage = z.object({
  origin: url,
  items: z.array(
    z.object({ origin: url, area: z.enum(['local', 'session', 'indexeddb']), key: z.string(), value: z.string() }),
  ),
  problems: z.array(
    z.object({ database: z.string(), cause: z.enum(['unexportable_key', 'too_large', 'odd_value', 'unreadable']) }),
  ),
});

export const REQUESTS: { [Type in keyof Calls]: z.ZodType<Calls[Type][0]> } = {
  hello: z.object({ protocol: z.int(), profile: name }),
  offer: z.object({ url, store: name }),
  agree: z.object({ url, request: name.optional() }),
  share: z.object({
    url,
    store: name,
    cookies,
    storage: z.array(originStorage).max(MAX_FRAMES),
    userAgent: z.string(),
    languages: z.array(z.string().regex(/^[\w-]{1,35}$/)).max(100),
    keep,
    request: name.optional(),
    despiteRisks: z.boolean().optional(),
  }),
  level: z.object({ share: name, cookies, moment: z.enum(['start', 'settled', 'passing']) }),
  stop: z.object({ share: name }),
  deny: z.object({ request: name }),
  login: z.object({ url, keep, request: name.optional() }),
};

export const envelope = z.object({
  id: z.int(),
  type: z.enum(Object.keys(REQUESTS) as (keyof Calls)[]),
  body: z.unknown(),
});
