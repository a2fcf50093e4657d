/** An expected failure. Its message names the cause and the next step, and never holds a secret value. */
export class FerryError extends Error {
  override readonly name = 'FerryError';

  /** @param code A stable snake_case name for programs. */
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** An argument that can never be right, as opposed to work that failed. */
export function usageError(message: string): FerryError {
  return new FerryError('usage', message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node.js, SQLite or cookieferry error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}
