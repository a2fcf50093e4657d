/** What may be shown of a session: no values. Times are ISO 8601. */
export interface SessionSummary {
  site: string;
  /** The applications that are signed in to: each a host, with its port or folder where that tells it from another. */
  hosts: string[];
  cookieCount: number;
  storageCount: number;
  capturedAt: string;
  /** The end of its present grant. That of a kept login is renewed until `keptUntil`. */
  expiresAt: string;
  keptUntil?: string;
  /** On a kept session: when its cookies end it sooner, unless the site renews them. */
  cookiesUntil?: string;
  /** On a sign-on provider: the sites that link it, the longest-lived first. */
  linkedBy?: string[];
  lastCheck?: { at: string; status: string };
  loginUrl: string;
  tenant: string;
  user: string;
}
