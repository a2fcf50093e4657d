// What `extension install` has put outside a home, noted in that home, so that it can be checked and taken away again.
import { join } from 'node:path';
import * as z from 'zod';
import { makePrivateDirectory, readIfPresent, writePrivateFile } from '../../../base/files.js';
import { HOST_BROWSERS } from '../../../base/os/native-hosts.js';
import { parseJson } from '../../../base/text.js';

const installation = z.object({
  manifests: z.array(
    z.object({ browser: z.enum(HOST_BROWSERS), path: z.string(), userDataDir: z.string().optional() }),
  ),
  /** The copies of the extension. */
  copies: z.array(z.string()),
  /** The folders that were made on the way to those. */
  made: z.array(z.string()),
});

export type Installation = z.output<typeof installation>;
export type Registration = Installation['manifests'][number];

/** It holds the launchers and the record. */
export const hostFolder = (home: string): string => join(home, 'extension-host');

const recordPath = (home: string) => join(hostFolder(home), 'installation.json');

export function readInstallation(home: string): Installation {
  const text = readIfPresent(recordPath(home))?.toString() ?? '';
  return installation.safeParse(parseJson(text)).data ?? { manifests: [], copies: [], made: [] };
}

export function writeInstallation(home: string, { manifests, copies, made }: Installation): void {
  const once = {
    manifests: [...new Map(manifests.map((one) => [`${one.browser} ${one.path}`, one])).values()],
    copies: [...new Set(copies)],
    made: [...new Set(made)],
  };
  makePrivateDirectory(hostFolder(home));
  writePrivateFile(recordPath(home), `${JSON.stringify(once, null, 2)}\n`);
}
