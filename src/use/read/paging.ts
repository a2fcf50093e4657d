import { DEFAULT_MAX_BYTES, DEFAULT_MAX_LENGTH } from './limits.js';

const MAX_TITLE_LENGTH = 300;
const MAX_DIALOG_LENGTH = 2000;
/** No character, with all its accents and joiners, is longer than this. */
const CHARACTER_ROOM = 64;

/** The start of the character at `index`, and of the one after. */
function around(text: string, index: number): { start: number; next: number } {
  const from = Math.max(0, index - CHARACTER_ROOM);
  const near = text.slice(from, index + CHARACTER_ROOM);
  const found = /^[\n -~]*$/.test(near) ? undefined : new Intl.Segmenter().segment(near).containing(index - from);
  return found
    ? { start: from + found.index, next: from + found.index + found.segment.length }
    : { start: index, next: index + 1 };
}

/** At most `maxLength` UTF-16 units from `offset` on, cut between characters. Pages joined give the text back. */
export function pageOf(
  text: string,
  offset: number,
  maxLength: number,
): { content: string; truncated: boolean; nextOffset?: number } {
  const splitsPair = /^[\udc00-\udfff]/.test(text.slice(offset, offset + 1)) && offset > 0;
  const start = splitsPair ? offset - 1 : offset;
  if (start + maxLength >= text.length) return { content: text.slice(start), truncated: false };
  const cut = around(text, start + maxLength);
  // A limit smaller than the next character must not stall the reader.
  const end = cut.start > start ? cut.start : cut.next;
  return end >= text.length
    ? { content: text.slice(start), truncated: false }
    : { content: text.slice(start, end), truncated: true, nextOffset: end };
}

/** The part that was asked for. With no length given, it is also bounded in bytes. */
function partOf(text: string, { offset = 0, maxLength }: Part): ReturnType<typeof pageOf> {
  for (let length = maxLength ?? DEFAULT_MAX_LENGTH; ; ) {
    const page = pageOf(text, offset, length);
    const bytes = maxLength ? 0 : Buffer.byteLength(JSON.stringify(page.content));
    if (bytes <= DEFAULT_MAX_BYTES) return page;
    length = Math.floor((0.99 * page.content.length * DEFAULT_MAX_BYTES) / bytes);
  }
}

/** The part of a long text that a caller asks for. */
export interface Part {
  offset?: number;
  maxLength?: number;
}

/** Chrome cuts a long title or dialog before the filter sees it, perhaps inside a token. Our cut is earlier, and drops that end. */
export function withShortCaptions<T extends { title?: string; dialogs?: string[] }>(result: T): T {
  const { title, dialogs } = result;
  return {
    ...result,
    ...(title && { title: pageOf(title, 0, MAX_TITLE_LENGTH).content }),
    ...(dialogs && { dialogs: dialogs.map((text) => pageOf(text, 0, MAX_DIALOG_LENGTH).content) }),
  };
}

/** Cuts a result to size. It must have been filtered first, so that no cut can leave half a token showing. */
export function partOfPage<T extends { title: string; content: string }>(page: T, part: Part): T {
  return { ...withShortCaptions(page), ...partOf(page.content, part) };
}

export function partOfSnapshot<T extends { snapshot?: string }>(result: T, part: Part): T {
  if (result.snapshot === undefined) return result;
  const { content, ...paging } = partOf(result.snapshot, part);
  return { ...result, snapshot: content, ...paging };
}
