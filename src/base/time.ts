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

const UNITS: Record<string, number | undefined> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/** A length of time such as `90m`, `8h` or `30d`, in milliseconds. */
export function parseDuration(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([smhdw])$/.exec(text) ?? [];
  return amount ? Number(amount) * (UNITS[unit] ?? 0) : undefined;
}
