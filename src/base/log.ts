export type Level = 'info' | 'warn' | 'error';

/** A daemon's log. Fields hold names and counts, never values. */
export type Log = (level: Level, event: string, fields?: Record<string, unknown>) => void;
