import * as z from 'zod';
import { pageOf } from '../read/paging.js';
import { savedFile } from '../read/result.js';

export const actionResult = z.object({
  status: z.enum(['ok', 'blocked', 'denied', 'error']),
  page: z.string().optional().describe('The handle. Absent once the page is gone'),
  url: z.string().optional(),
  title: z.string().optional(),
  reason: z.string().optional().describe('A stable name for the cause'),
  message: z.string().optional().describe('The cause and the next step'),
  origin: z.string().optional().describe('The origin that was refused'),
  blockedOrigins: z.array(z.string()).optional().describe('Origins that the page tried to reach, in vain'),
  popup: z.boolean().optional().describe('A popup is in front. close_page with popup: true returns to its opener'),
  dialogs: z.array(z.string()).optional(),
  downloads: z.array(savedFile).optional(),
  credentials: z.array(z.string()).optional().describe('The references that fill takes here'),
  changes: z.string().optional().describe('Messages (!), then the snapshot lines that appeared (+) and went (-)'),
  warnings: z.array(z.string()).optional(),
  trust: z.literal('untrusted-external-content'),
});

export const snapshotResult = actionResult.extend({
  snapshot: z.string().optional(),
  truncated: z.boolean().optional(),
  nextOffset: z.int().optional(),
});

export const closeResult = actionResult.extend({
  summary: z
    .object({
      pagesVisited: z.array(z.string()),
      formsSubmitted: z.int(),
      signIn: z.enum(['not_attempted', 'succeeded', 'failed', 'second_factor']),
    })
    .optional(),
});

export type ActionResult = z.output<typeof actionResult>;

const MAX_CHANGES_LENGTH = 1500;
/** The lines that went get at most this much of it while others are waiting. */
const ROOM_FOR_GONE = 150;
const MAX_LINE_LENGTH = { message: 400, other: 160 };

/** Cuts `changes` to size, between lines. It must have been filtered first, so that no cut can leave half a token showing. */
export function withBoundedChanges<T extends { changes?: string }>(result: T): T {
  if (!result.changes) return result;
  const lines = result.changes.split('\n').map((line) => {
    const most = MAX_LINE_LENGTH[line.startsWith('!') ? 'message' : 'other'];
    return line.length > most ? `${pageOf(line, 0, most).content}…` : line;
  });
  const lengthOf = (some: string[]) => some.reduce((sum, line) => sum + line.length + 1, 0);
  const fitting = (some: string[], room: number) => {
    let left = room;
    const end = some.findIndex((line) => {
      left -= line.length + 1;
      return left < 0;
    });
    return end < 0 ? some : some.slice(0, end);
  };
  const [present, gone] = [lines.filter((line) => !line.startsWith('-')), lines.filter((line) => line.startsWith('-'))];
  const shown = fitting(present, MAX_CHANGES_LENGTH - Math.min(ROOM_FOR_GONE, lengthOf(gone)));
  const shownGone = fitting(gone, Math.min(MAX_CHANGES_LENGTH - lengthOf(shown), 3 * ROOM_FOR_GONE));
  const [more, moreGone] = [present.length - shown.length, gone.length - shownGone.length];
  const rest =
    more + moreGone > 0
      ? [`(${more} more appeared and ${moreGone} more went. take_snapshot with query finds a line.)`]
      : [];
  return { ...result, changes: [...shown, ...shownGone, ...rest].join('\n') };
}
