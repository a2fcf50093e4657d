import { SECOND } from '../../base/time.js';

export const MAX_BODY_BYTES = 8 * 1024 * 1024;
export const MAX_SESSIONS_PER_MESSAGE = 500;
/** A message takes no further session once it is this large. */
export const BATCH_BYTES = 1024 * 1024;
export const MAX_NESTING = 16;

export const MAX_CONNECTIONS = 256;
/** Across all uploads that have not been authenticated yet. */
export const MAX_BUFFERED_BYTES = 4 * MAX_BODY_BYTES;
export const HEADERS_TIMEOUT_MS = 10 * SECOND;
export const EXCHANGE_TIMEOUT_MS = 60 * SECOND;
/** Below the idle limit of common proxies and NAT devices. */
export const MAX_WAIT_SECONDS = 45;

export const MAX_USE_REPORTS = 200;
