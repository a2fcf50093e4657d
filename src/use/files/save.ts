import { createHash } from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, FerryError } from '../../base/errors.js';
import { fileError } from '../../base/files.js';
import { renameOver } from '../../base/os/disk.js';
import { byteSize } from '../../base/text.js';
import type { Redactor } from '../../store/redact/redactor.js';
import { numbered, safeName } from './names.js';
import { unfinishedFile } from './unfinished.js';

/** The end of what has arrived is held back, because a secret may begin there. No encoding of a secret's start is longer. */
const HELD_BACK_BYTES = 1024;

/** Where a download goes. */
export interface Destination {
  directory: string;
  /** The name that the owner chose. Without it the site's name is made safe, and numbered if it is taken. */
  name?: string;
  /** The owner asked for the file, so it is saved even if it holds a secret. */
  keepsSecrets?: boolean;
  maxBytes: number;
  /** cookieferry's home, whose next command removes the unfinished file if this process is killed. */
  home?: string;
}

export interface SavedFile {
  path: string;
  bytes: number;
  sha256: string;
  holdsSecret?: true;
}

export function fileTooLarge(maxBytes: number): FerryError {
  return new FerryError(
    'too_large',
    `The file is larger than ${byteSize(maxBytes)}, so it was not saved. The operator can raise files.max_mib in config.yaml.`,
  );
}

export function fileExists(path: string): FerryError {
  return new FerryError('file_exists', `${path} exists already, and is never overwritten. Name another file.`);
}

/** Takes a name that nothing has yet. A link of that name counts as taken, wherever it leads. */
function claimPath({ directory, name }: Destination, suggested: string): string {
  for (let number = 1; ; number++) {
    const path = join(directory, name ?? numbered(suggested, number));
    try {
      closeSync(openSync(path, 'wx', 0o600));
      return path;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw fileError(error, 'write', path);
      if (name) throw fileExists(path);
    }
  }
}

/** Saves a stream as a new 0600 file. The file appears under its name only once it is whole, and nothing is left of one that fails. */
export async function saveFile(
  chunks: AsyncIterable<Buffer>,
  suggestedName: string,
  destination: Destination,
  redactor: Redactor,
): Promise<SavedFile> {
  const { directory, maxBytes, keepsSecrets } = destination;
  const writing = <T>(work: Promise<T>) => work.catch((error) => Promise.reject(fileError(error, 'write', directory)));
  const findsSecret = redactor.fileScanner();
  const { path: temporary, remove } = unfinishedFile(directory, destination.home);
  let file: FileHandle | undefined;
  const hash = createHash('sha256');
  let [bytes, held, holdsSecret] = [0, Buffer.alloc(0), false];
  try {
    file = await writing(open(temporary, 'wx', 0o600));
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > maxBytes) throw fileTooLarge(maxBytes);
      hash.update(chunk);
      const unwritten = Buffer.concat([held, chunk]);
      holdsSecret ||= findsSecret(unwritten);
      if (holdsSecret && !keepsSecrets)
        throw new FerryError(
          'holds_secret',
          'The file holds a value of the session or a stored secret, so it was not saved. If it is text, read it, which gives it with those values hidden. A person can save it with: cookieferry download URL',
        );
      held = unwritten.subarray(-HELD_BACK_BYTES);
      await writing(file.writeFile(unwritten.subarray(0, unwritten.length - held.length)));
    }
    await writing(file.writeFile(held));
    await writing(file.sync());
    // Making a name safe changes its characters, which can break up a value or put one together.
    const path = claimPath(destination, safeName(redactor.text(safeName(redactor.text(suggestedName)))));
    renameOver(temporary, path);
    return { path, bytes, sha256: hash.digest('hex'), ...(holdsSecret && { holdsSecret }) };
  } finally {
    await file?.close().catch(() => {});
    remove();
  }
}
