import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { codeOf, FerryError } from './errors.js';
import { flush, renameOver } from './os/disk.js';
import { fileAccessHint } from './os/hints.js';

/** An absolute path, with a leading `~` expanded and a relative path taken from `base`. */
export function expandPath(path: string, base = '.'): string {
  return resolve(base, path === '~' || path.startsWith('~/') ? join(homedir(), path.slice(1)) : path);
}

/** Turns a file system error into one that says what to do. */
export function fileError(error: unknown, verb: 'read' | 'write', path: string): FerryError {
  const code = codeOf(error);
  if (code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG') {
    return new FerryError(
      'disk_full',
      `No room to write ${path}. Nothing was changed. Free some disk space and retry.`,
    );
  }
  const cure =
    code === 'ENOENT' ? 'Check the path.' : (fileAccessHint(code) ?? 'Check its type, owner and permissions.');
  return new FerryError('file_error', `Cannot ${verb} ${path} (${code ?? 'unknown error'}). ${cure}`);
}

export function makePrivateDirectory(path: string): void {
  try {
    fs.mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw fileError(error, 'write', path);
  }
}

/** The file's bytes, or undefined when there is no such file. A file that exists and cannot be read is an error. */
export function readIfPresent(path: string): Buffer | undefined {
  try {
    return fs.readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' && !fs.lstatSync(path, { throwIfNoEntry: false })) return undefined;
    throw fileError(error, 'read', path);
  }
}

/** The names in a folder, or none when it cannot be listed: a clean-up must not make a command fail. */
export function namesIn(folder: string): string[] {
  try {
    return fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  } catch {
    return [];
  }
}

/** Replaces a file with a 0600 one. After a crash it holds either all of the old content or all of the new. */
export function writePrivateFile(path: string, content: string | Uint8Array): void {
  const temporary = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    fs.writeFileSync(temporary, content, { mode: 0o600, flag: 'wx' });
    flush(temporary);
    renameOver(temporary, path);
    flush(dirname(path));
  } catch (error) {
    if (fs.existsSync(temporary)) fs.rmSync(temporary);
    throw fileError(error, 'write', path);
  }
}

/** Returns a function that calls `load` only when the file has changed, so that edits apply without a restart. */
export function reloading<T>(path: string, load: () => T): () => T {
  let loaded: { stamp: string; value: T } | undefined;
  return () => {
    const stamp = stampOf(path);
    if (loaded?.stamp !== stamp) loaded = { stamp, value: load() };
    return loaded.value;
  };
}

/** A text that differs whenever the file has changed. */
export function stampOf(path: string): string {
  try {
    const stat = fs.statSync(path, { throwIfNoEntry: false });
    return stat ? `${stat.ino}/${stat.size}/${stat.mtimeMs}/${stat.ctimeMs}` : 'absent';
  } catch (error) {
    throw fileError(error, 'read', path);
  }
}
