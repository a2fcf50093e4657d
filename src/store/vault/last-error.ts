// The last error of each daemon. It is a plain file, because the error may be that the vault does not open.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { readIfPresent, writePrivateFile } from '../../base/files.js';
import type { Filtered } from '../../base/output.js';
import { printable } from '../../base/text.js';

const pathOf = (home: string, role: string) => join(home, `last-error-${role}.txt`);

/** With no message, it says that the daemon works again. */
export function noteLastError(home: string, role: string, message?: Filtered): void {
  try {
    if (message === undefined) rmSync(pathOf(home, role), { force: true });
    else writePrivateFile(pathOf(home, role), `${new Date().toISOString()} ${message}`);
  } catch {
    // The daemon's log has it too.
  }
}

export function lastErrorOf(home: string, role: string): string | undefined {
  const text = readIfPresent(pathOf(home, role))?.toString();
  return text && printable(text);
}
