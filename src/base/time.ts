/** Milliseconds since 1970. */
export type Clock = () => number;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The last moment that an ISO 8601 date with a four-digit year can name. */
export const END_OF_TIME = Date.UTC(9999, 11, 31, 23, 59, 59);

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
