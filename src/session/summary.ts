/** What may be shown of a session: no values. Times are ISO 8601. */
export interface SessionSummary {
  site: string;
  cookieCount: number;
  storageCount: number;
  capturedAt: string;
  expiresAt: string;
  loginUrl: string;
  tenant: string;
  user: string;
}
