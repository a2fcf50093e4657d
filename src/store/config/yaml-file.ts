import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Document, isCollection, isMap, isNode, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import type * as z from 'zod';
import { sha256 } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { makePrivateDirectory, readIfPresent, reloading, writePrivateFile } from '../../base/files.js';
import { byLikeness } from '../../base/nearest-word.js';
import { decodeText, firstMisreadLine, parseJson, printable, withoutFence } from '../../base/text.js';
import { VERSION } from '../../base/version.js';

/** Runs an edit alone among all processes. */
export type EditLock = (work: () => void) => void;

/** Parsing a longer file costs more than a read of a page, so its checked content is kept beside it as JSON. */
const CACHED_FROM = 16 * 1024;

/** Raise it when a schema reads the same text in a new way, so that no kept content outlives the old reading. */
const READING = 2;

/** Compiling a schema pays only when it checks many values. */
const READ_ONCE = { jitless: true };

/** An optional YAML file with a schema. */
export class YamlFile<T> {
  /** The checked content, or the defaults when there is no file. Follows edits. */
  readonly read: () => T;

  constructor(
    readonly path: string,
    private readonly schema: z.ZodType<T>,
    /** With `failsafe`, every scalar is its text as written: `1.10` is not the number 1.1. */
    private readonly scalars: 'core' | 'failsafe' = 'core',
    private readonly inTurn: EditLock = (work) => work(),
  ) {
    this.read = reloading(path, () => {
      const text = this.text('read');
      return text === undefined
        ? schema.parse({}, READ_ONCE)
        : text.length < CACHED_FROM || scalars !== 'core'
          ? this.parse(text).value
          : this.cached(text);
    });
  }

  /** Changes the file, keeping the user's comments. A file that is or would become invalid is left as it is. */
  edit(change: (document: Document, current: T) => void): void {
    makePrivateDirectory(dirname(this.path));
    this.inTurn(() => {
      const { document, value } = this.parse(this.text('edit') ?? '');
      change(document, value);
      const text = document.toString({ lineWidth: 0 });
      this.parse(text);
      writePrivateFile(existsSync(this.path) ? realpathSync(this.path) : this.path, text);
    });
  }

  private cached(text: string): T {
    const path = join(dirname(this.path), `.${basename(this.path)}.json`);
    const of = sha256(Buffer.from(`${VERSION} ${READING} ${text}`)).toString('hex');
    const held = parseJson(readIfPresent(path)?.toString() ?? '') as { of?: string; value: T } | undefined;
    if (held?.of === of) return held.value;
    const { value } = this.parse(text);
    try {
      writePrivateFile(path, JSON.stringify({ of, value }));
    } catch {
      // It is only slower without.
    }
    return value;
  }

  /** A comment in another encoding does no harm to a read, but an edit would write it back damaged. */
  private text(purpose: 'read' | 'edit'): string | undefined {
    const bytes = readIfPresent(this.path);
    if (!bytes) return undefined;
    const text = withoutFence(decodeText(bytes));
    const first = firstMisreadLine(bytes);
    const line = first && (purpose === 'edit' || text.includes('\0') ? first : firstMisreadValue(text));
    if (line)
      throw new FerryError(
        'bad_config',
        `${this.path}:${line}: this line is not UTF-8, and guessing its encoding could change it. The file was left as it is. Save it as UTF-8 and retry.`,
      );
    // A web page or a chat puts no-break spaces where the layout had plain ones, and YAML takes them for text.
    const plain = (spaces: string) => spaces.replace(/[^\t]/g, ' ');
    return text.replace(/(?<=^|[:,[-])[\p{Zs}\t]+|\p{Zs}+(?=$|#)/gmu, plain);
  }

  private parse(text: string): { document: Document; value: T } {
    const lineCounter = new LineCounter();
    const document = parseDocument(text, { lineCounter, prettyErrors: false, schema: this.scalars });
    const invalid = (offset: number, problem: string) =>
      new FerryError(
        'bad_config',
        `${this.path}:${lineCounter.linePos(offset).line}: ${printable(problem)} Correct line ${lineCounter.linePos(offset).line} and retry.`,
      );
    const unseen = /^[^#\n]*?([\u200b\u2060\ufeff])|^[^\S\n]*(```)/m.exec(text);
    if (unseen && (unseen[1] || document.errors.length > 0))
      throw invalid(
        unseen.index,
        unseen[1]
          ? 'it has a character of no width, as copying from a web page can leave.'
          : 'it is the fence of a Markdown code block.',
      );
    const [syntax] = document.errors;
    if (syntax) throw invalid(syntax.pos[0], `${syntax.message}.`);
    let content: unknown;
    try {
      content = document.toJS();
    } catch {
      throw invalid(0, 'an alias (*name) has no anchor (&name) before it, or is used too often.');
    }
    const result = this.schema.safeParse(content ?? {}, READ_ONCE);
    if (result.success) return { document, value: result.data };
    // A misspelt key also shows as a missing one; the misspelling is the cause.
    const { issues } = result.error;
    const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as z.core.$ZodIssue);
    if (issue.code !== 'unrecognized_keys') {
      throw invalid(offsetOf(document, issue.path), `${issue.path.join('.') || 'the file'}: ${issue.message}.`);
    }
    const key = String(issue.keys[0]);
    const suggestion = byLikeness(key, issue.message.split(' '))[0];
    throw invalid(offsetOf(document, [...issue.path, key]), `unknown key "${key}". Did you mean "${suggestion}"?`);
  }
}

/** The first line on which a key or a value has a replacement character. */
function firstMisreadValue(text: string): number | undefined {
  let line: number | undefined;
  visit(parseDocument(text), {
    Scalar(_, { range }) {
      const at = range ? text.slice(range[0], range[1]).indexOf('\uFFFD') : -1;
      if (range && at >= 0) line ??= text.slice(0, range[0] + at).split('\n').length;
    },
  });
  return line;
}

/** Sets a value, making the mappings above it where they are missing or empty. */
export function setAt(document: Document, path: (string | number)[], value: unknown): void {
  if (!isCollection(document.contents)) document.contents = document.createNode({});
  for (let depth = 1; depth < path.length; depth++) {
    const parent = path.slice(0, depth);
    if (!isCollection(document.getIn(parent))) document.setIn(parent, document.createNode({}));
  }
  // A plain value is written into the node that is there, which keeps the comment on its line.
  document.setIn(path, typeof value === 'object' ? document.createNode(value) : value);
}

/** Appends to a list, making the list where it is missing. */
export function appendAt(document: Document, path: string[], value: unknown): void {
  const list = document.getIn(path);
  if (!isSeq(list)) {
    setAt(document, path, [value]);
    return;
  }
  if (list.items.length === 0) list.flow = false;
  list.add(document.createNode(value));
}

/** Removes the items of a list at which `unwanted` is true. Comments above the list stay. */
export function removeAt(document: Document, path: string[], unwanted: boolean[]): void {
  const list = document.getIn(path);
  if (isSeq(list)) list.items = list.items.filter((_, index) => !unwanted[index]);
}

/** Where the deepest part of `path` that exists is written. */
function offsetOf(document: Document, path: PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => String(key) === step) : undefined;
    node = isSeq(node) ? node.items[Number(step)] : pair?.value;
    const written = pair?.key ?? node;
    if (isNode(written)) offset = written.range?.[0] ?? offset;
  }
  return offset;
}
