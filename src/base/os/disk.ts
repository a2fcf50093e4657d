import * as fs from 'node:fs';

/** Returns once a file, or the names in a folder, would survive a power cut. */
export function flush(path: string): void {
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Gives a file another name in one step, in place of any file that has that name. */
export function renameOver(from: string, to: string): void {
  fs.renameSync(from, to);
}
