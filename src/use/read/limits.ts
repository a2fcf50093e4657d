import { MINUTE, SECOND } from '../../base/time.js';

/** After decompression. */
export const MAX_PAGE_BYTES = 10 * 1024 * 1024;
/** As in Chrome. */
export const MAX_REDIRECTS = 20;
export const TIMEOUT_MS = 30 * SECOND;
/** Waiting for a text and scrolling stop after this, so that what there is can still be returned. */
export const UNFOLD_MS = 20 * SECOND;
/** A request with a session is listened to for this much longer than its caller waits. */
export const LINGER_MS = 15 * SECOND;
export const MAX_SCROLL = 20;
/** How long a reading is held for `offset`. */
export const READ_ON_MS = 5 * MINUTE;

/** Even in a script of one token a character, this stays below the 25,000 tokens that MCP clients accept. */
export const DEFAULT_MAX_LENGTH = 20_000;
/** As JSON. Codex cuts the middle out of a result past 40,000 bytes. */
export const DEFAULT_MAX_BYTES = 32_000;

export const RENDERINGS = ['auto', 'never', 'always'] as const;
