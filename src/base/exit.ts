/** The signals that ask a process to end. */
export const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const pending = new Set<() => void>();

function runPending(): void {
  for (const cleanUp of [...pending].reverse()) cleanUp();
}

/** Runs `cleanUp` once: when the returned function is called, or else when the process exits. It must be synchronous. */
export function atExit(cleanUp: () => void): () => void {
  const once = () => {
    if (!pending.delete(once)) return;
    if (pending.size === 0) process.off('exit', runPending);
    cleanUp();
  };
  if (pending.size === 0) process.on('exit', runPending);
  pending.add(once);
  return once;
}
