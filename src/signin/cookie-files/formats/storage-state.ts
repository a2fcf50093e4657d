/** What Playwright's `browser.newContext({ storageState })` takes. */
export interface StorageState {
  cookies: {
    name: string;
    value: string;
    domain: string;
    path: string;
    /** Seconds since 1970, or -1 for a cookie that ends with the browser. */
    expires: number;
    httpOnly: boolean;
    secure: boolean;
    sameSite: 'Strict' | 'Lax' | 'None';
    partitionKey?: string;
  }[];
  origins: { origin: string; localStorage: { name: string; value: string }[]; indexedDB?: unknown[] }[];
}
