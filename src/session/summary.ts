/** What may be shown of a session: no values. Times are ISO 8601. */
export interface SessionSummary {
  site: string;
  /** The applications that are signed in to: each a host, with its port or folder where that tells it from another. */
  hosts: string[];
  cookieCount: number;
  storageCount: number;
  capturedAt: string;
  expiresAt: string;
  loginUrl: string;
  tenant: string;
  user: string;
}
