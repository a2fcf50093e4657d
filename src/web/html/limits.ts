/** Deeper elements keep their text and lose their structure. */
export const MAX_NESTING = 200;

export const MODES = ['auto', 'page', 'raw'] as const;
export const LINK_STYLES = ['absolute', 'relative', 'none'] as const;
