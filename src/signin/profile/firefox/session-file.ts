// Cookies that end with the browser are not in its database. They are in the file from which it restores its tabs.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type * as Lz4 from 'lz4-napi';
import * as z from 'zod';
import { FerryError, orUndefined } from '../../../base/errors.js';
import { parseJson } from '../../../base/text.js';
import { readTogether } from './snapshot.js';
import type { StoredCookie } from './stored-cookie.js';

/** After it come the size of the text and one LZ4 block. */
const MAGIC = 'mozLz40\0';
/** No LZ4 block grows by more, so a larger size is damage, and no memory is set aside for it. */
const MAX_GROWTH = 255;

const SessionFile = z.object({
  session: z.object({ startTime: z.number().optional() }).optional(),
  cookies: z
    .array(
      z.object({
        host: z.string(),
        name: z.string().optional(),
        value: z.string().optional(),
        path: z.string().optional(),
        expiry: z.number().nullish(),
        secure: z.boolean().optional(),
        httponly: z.boolean().optional(),
        sameSite: z.number().optional(),
        isPartitioned: z.boolean().optional(),
        originAttributes: z.record(z.string(), z.unknown()).optional(),
      }),
    )
    .optional(),
});

/** The one that Firefox leaves when it quits, and the one that it keeps while it runs. Its backups hold older values. */
export const sessionFiles = (folder: string): [string, string] => [
  join(folder, 'sessionstore.jsonlz4'),
  join(folder, 'sessionstore-backups', 'recovery.jsonlz4'),
];

function loadLz4(): typeof Lz4 {
  try {
    return createRequire(import.meta.url)('lz4-napi');
  } catch {
    throw new FerryError(
      'no_lz4',
      "The package lz4-napi, which unpacks Firefox's session cookies, does not load here. Install cookieferry again without --omit=optional, or use: cookieferry login URL",
    );
  }
}

function unpack(bytes: Buffer): string | undefined {
  const { uncompressSync } = loadLz4();
  const block = bytes.subarray(MAGIC.length);
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC) return undefined;
  return orUndefined(() =>
    block.readUInt32LE() <= block.length * MAX_GROWTH ? uncompressSync(block).toString() : undefined,
  );
}

/**
 * `run` tells one start of Firefox from the next, and stays when it restores its session. The list is complete only
 * while Firefox runs: it may be set to clear the cookies as it quits.
 */
export function readSessionFile(folder: string): { cookies: StoredCookie[]; run: number; isComplete: boolean } {
  const paths = sessionFiles(folder);
  const [afterQuit, whileRunning] = readTogether(...paths);
  const bytes = afterQuit ?? whileRunning;
  if (!bytes) return { cookies: [], run: 0, isComplete: false };
  const { data } = SessionFile.safeParse(parseJson(unpack(bytes) ?? ''));
  if (!data)
    throw new FerryError(
      'bad_profile',
      `${paths[afterQuit ? 0 : 1]}, which holds Firefox's session cookies, is damaged or in a new format. Open a page in Firefox so that it is written again, or use: cookieferry login URL`,
    );
  const { cookies, session } = data;
  return { cookies: cookies ?? [], run: session?.startTime ?? 0, isComplete: !afterQuit && cookies !== undefined };
}
