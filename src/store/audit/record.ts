/** What a feature says of one thing it did or refused. It never holds a value. */
export interface AuditEvent {
  /** What happened, such as `login`, `logout`, `pair`, `sync` or `use`. */
  event: string;
  /** `ok`, or the status or error code. */
  outcome: string;
  /** Where they differ from the process's own. */
  tenant?: string;
  user?: string;
  peer?: string;
  site?: string;
  /** Recorded without its query and fragment. */
  url?: string;
  /** The element acted on. */
  field?: string;
  /** The file that was saved or uploaded. */
  file?: string;
  /** The name of a secret that was used. */
  placeholder?: string;
  count?: number;
  reason?: string;
}

export interface AuditRecord extends AuditEvent {
  time: string;
  /** The front end that acted: `cli`, `mcp`, `source` or `sink`. */
  actor: string;
}

export type Audit = (event: AuditEvent) => void;
