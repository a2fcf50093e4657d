import { looksLikeDuration } from '../../base/durations.js';
import type { Declaration } from './program.js';

const MAX_WORDS = 8;

/** The command line with `--keep 30 days` as `--keep "30 days"`, for each flag that takes a length of time. */
export function joinDurations(args: string[], declarations: Declaration[]): string[] {
  const flags = declarations.flatMap(({ options = [] }) =>
    options.flatMap(({ flags, long }) => (/<(duration|time|seconds)>/.test(flags) ? long : [])),
  );
  const words = [...args];
  for (let at = 0; at < words.length && words[at] !== '--'; at++) {
    const [flag, attached] = (words[at] as string).split(/=(.*)/s);
    if (!flags.includes(flag)) continue;
    const start = attached === undefined ? at + 1 : at;
    const value = [attached ?? words[start], ...words.slice(start + 1, start + MAX_WORDS)];
    const last = value.findLastIndex((_, end) =>
      looksLikeDuration(
        value
          .slice(0, end + 1)
          .join(' ')
          .replace(/ ago$/, ''),
      ),
    );
    if (last > 0) words.splice(start, last + 1, words.slice(start, start + last + 1).join(' '));
  }
  return words;
}
