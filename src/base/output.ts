declare const FILTERED: unique symbol;

/** Text or data that has passed the redactor. Only `src/store/redact/` makes one, and every writer takes nothing else. */
export type Filtered<T = string> = T & { readonly [FILTERED]: true };

export type Stream = 'stdout' | 'stderr';

/** The one place that writes words to this process's standard streams. */
export function print(stream: Stream, text: Filtered, ending: '\n' | '' = '\n'): void {
  process[stream].write(text + ending);
}
