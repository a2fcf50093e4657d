/** Deeper elements keep their text and lose their structure. */
export const MAX_NESTING = 200;
/** Reading stops at an element deeper than this, and the result is marked partial. */
export const MAX_OPEN_ELEMENTS = 10_000;

export const MODES = ['auto', 'page', 'raw'] as const;
