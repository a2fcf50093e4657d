// Firefox holds an exclusive lock on its databases, and their values are not sealed. So one is neither opened where it
// lies nor copied to disk: it is put together in memory, from the file and its write-ahead log.
import { codeOf, FerryError } from '../../../base/errors.js';
import { readIfPresent, stampOf } from '../../../base/files.js';
import { type Database, openSqlite } from '../../../store/vault/database/sqlite.js';

const MAX_READS = 5;
// The log's layout is in https://sqlite.org/fileformat2.html#the_write_ahead_log.
const LOG_HEADER = 32;
const FRAME_HEADER = 24;
const LITTLE_ENDIAN_LOG = 0x377f0682;
const BIG_ENDIAN_LOG = 0x377f0683;
/** Where a database's header says that it has a log, which one in memory cannot have. */
const FORMAT_VERSIONS = [18, 20] as const;

/** The files as they were at one moment. One that does not exist is undefined. */
export function readTogether(...paths: string[]): (Buffer | undefined)[] {
  const stamp = () => paths.map(stampOf).join();
  for (let reads = 0; reads < MAX_READS; reads++) {
    const before = stamp();
    try {
      const contents = paths.map(readIfPresent);
      if (before === stamp()) return contents;
    } catch (error) {
      if (before === stamp()) throw error;
    }
  }
  throw new FerryError('bad_profile', `${paths[0]} kept changing while it was read. Try again.`);
}

/** The frames up to the last commit. A log is reused, so it ends at the first frame with another salt or a wrong sum. */
function committedFrames(log: Buffer): Buffer[] {
  const magic = log.length >= LOG_HEADER ? log.readUInt32BE(0) : 0;
  if (magic !== LITTLE_ENDIAN_LOG && magic !== BIG_ENDIAN_LOG) return [];
  const word = (at: number) => (magic === BIG_ENDIAN_LOG ? log.readUInt32BE(at) : log.readUInt32LE(at));
  let [first, second] = [0, 0];
  const add = (from: number, to: number) => {
    for (let at = from; at < to; at += 8) {
      first = (first + word(at) + second) >>> 0;
      second = (second + word(at + 4) + first) >>> 0;
    }
  };
  const isSumAt = (at: number) => first === log.readUInt32BE(at) && second === log.readUInt32BE(at + 4);
  add(0, 24);
  if (!isSumAt(24)) return [];
  const size = FRAME_HEADER + log.readUInt32BE(8);
  const frames: Buffer[] = [];
  for (let at = LOG_HEADER; at + size <= log.length; at += size) {
    add(at, at + 8);
    add(at + FRAME_HEADER, at + size);
    if (log.compare(log, 16, 24, at + 8, at + 16) !== 0 || !isSumAt(at + 16)) break;
    frames.push(log.subarray(at, at + size));
  }
  return frames.slice(0, frames.findLastIndex((frame) => pagesAfter(frame) > 0) + 1);
}

/** The size of the database after a frame that commits. It is 0 in any other frame. */
const pagesAfter = (frame: Buffer) => frame.readUInt32BE(4);

function withLog(database: Buffer, log: Buffer | undefined): Buffer {
  const frames = log ? committedFrames(log) : [];
  const last = frames.at(-1);
  if (!last) return database;
  const pageSize = last.length - FRAME_HEADER;
  const image = Buffer.concat([database], pagesAfter(last) * pageSize);
  for (const frame of frames) frame.copy(image, (frame.readUInt32BE(0) - 1) * pageSize, FRAME_HEADER);
  return image;
}

/** Runs `query` on what the database has committed. Nothing is locked or written. Undefined when there is no such file. */
export function querySnapshot<T>(path: string, query: (db: Database) => T): T | undefined {
  const [database, log] = readTogether(path, `${path}-wal`);
  if (!database) return undefined;
  const image = withLog(database, log);
  if (image.length >= FORMAT_VERSIONS[1]) image.fill(1, ...FORMAT_VERSIONS);
  let db: Database | undefined;
  try {
    db = openSqlite(image);
    return query(db);
  } catch (error) {
    if (!codeOf(error)?.startsWith('SQLITE_')) throw error;
    throw new FerryError(
      'bad_profile',
      `${path} is not a Firefox database that can be read (${codeOf(error)}). Check --profile, or start Firefox, which replaces a damaged one.`,
    );
  } finally {
    db?.close();
  }
}
