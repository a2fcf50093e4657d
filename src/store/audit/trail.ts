import { closeSync, fstatSync, openSync, readSync, statSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../base/errors.js';
import { makePrivateDirectory, readIfPresent } from '../../base/files.js';
import { renameOver } from '../../base/os/disk.js';
import { type Filtered, print } from '../../base/output.js';
import { parseJson } from '../../base/text.js';
import { verbatim } from '../redact/redactor.js';
import { withoutQuery } from '../session/reach/site.js';
import type { AuditRecord } from './record.js';

/** Past this size the file becomes `audit.ndjson.1`, in place of the one before. */
export const MAX_TRAIL_BYTES = 5 * 1024 * 1024;
const TAIL_BYTES = 512 * 1024;
const MAX_FIELD_LENGTH = 500;

export function trailPath(home: string): string {
  return join(home, 'audit.ndjson');
}

/** Appends one line. A failure is reported and not thrown: what the record tells of has already happened. */
export function appendRecord(home: string, record: Filtered<AuditRecord>): void {
  const url = record.url && URL.canParse(record.url) ? withoutQuery(new URL(record.url)) : undefined;
  const shorten = (_: string, value: unknown) => (typeof value === 'string' ? value.slice(0, MAX_FIELD_LENGTH) : value);
  try {
    append(home, `${JSON.stringify({ ...record, url }, shorten)}\n`);
  } catch (error) {
    const cause = `cannot write ${trailPath(home)} (${codeOf(error)})`;
    print('stderr', verbatim(`The audit trail is missing a record: ${cause}. Check free space and permissions.`));
  }
}

function append(home: string, line: string): void {
  const path = trailPath(home);
  makePrivateDirectory(home);
  const descriptor = openSync(path, 'a+', 0o600);
  try {
    const { size, ino } = fstatSync(descriptor);
    // A full disk may have cut the last line short, and this record must not be glued to it.
    const last = Buffer.from('\n');
    if (size > 0) readSync(descriptor, last, 0, 1, size - 1);
    writeSync(descriptor, last.toString() === '\n' ? line : `\n${line}`);
    if (size >= MAX_TRAIL_BYTES && statSync(path, { throwIfNoEntry: false })?.ino === ino)
      renameOver(path, `${path}.1`);
  } finally {
    closeSync(descriptor);
  }
}

function parseLines(text: string): AuditRecord[] {
  const isRecord = (value: unknown): value is AuditRecord =>
    typeof (value as AuditRecord | undefined)?.time === 'string';
  return text.split('\n').map(parseJson).filter(isRecord);
}

/** Every record that is kept, oldest first. */
export function readTrail(home: string): AuditRecord[] {
  return [`${trailPath(home)}.1`, trailPath(home)].flatMap((path) => parseLines(readIfPresent(path)?.toString() ?? ''));
}

/** Returns a function that gives the records written since it was last called, beginning with the newest few. */
export function followTrail(home: string): () => AuditRecord[] {
  let position = { ino: 0, offset: 0 };
  return () => {
    const path = trailPath(home);
    const { ino, size } = statSync(path, { throwIfNoEntry: false }) ?? { ino: 0, size: 0 };
    const start = Math.max(ino === position.ino ? position.offset : 0, size - TAIL_BYTES);
    if (size <= start) return [];
    const bytes = Buffer.alloc(size - start);
    const descriptor = openSync(path, 'r');
    try {
      readSync(descriptor, bytes, 0, bytes.length, start);
    } finally {
      closeSync(descriptor);
    }
    const whole = bytes.lastIndexOf('\n') + 1;
    position = { ino, offset: start + whole };
    return parseLines(bytes.toString('utf8', 0, whole));
  };
}
