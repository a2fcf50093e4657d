// The names by which the extension and its native host know each other.

export const HOST_NAME = 'cookieferry.host';

/** A public key, which gives the unpacked extension the same id in every folder. It signs nothing. */
export const CHROMIUM_KEY =
  'MIIBIjANBgkqhkiG9w0BAQEFAAOCAQ8AMIIBCgKCAQEAps3GEYvUjU1eKEcUh/Wq7iYn+J+TS8woSZ9wqCv060+7XQlIs7WsAPfbZsbcBQAuqPlkOubNxWsQ2gSeN+uHp3bJW7V8IlH4z59eurPmLdLqi08VsfMsAT1b3xt8NO0l77YkCC9BBjS75aQ2WI1DM5qej6YNlLBeHxPCzjl30mK7G0TxMeM7jYDDYlxnYRwDHIxAF3QNN50QBxV1a752kgVxOpHU8Fl3mv9qW60g8RTX4SW4tBkVkGoGNu0dlnWEzTrhPHmRwgiq4eVU+B4nm3qDIY3gBi3TEyo+VoCOh3+1/YcfzF5CW5iWNRQb61Mnc7qnEGQK4L0n2B++vc3JjQIDAQAB';

/** The first 32 hex digits of the key's SHA-256, written with the letters a to p. */
export const CHROMIUM_ID = 'iheecgkjlgijaddacjnjldpmnadclpci';
export const CHROMIUM_ORIGIN = `chrome-extension://${CHROMIUM_ID}/`;

export const FIREFOX_ID = 'extension@cookieferry';

/** Whether a browser started the host for our extension. Chromium passes its origin first, and Firefox its id second. */
export function isOurExtension([first, second]: string[]): boolean {
  return first === CHROMIUM_ORIGIN || second === FIREFOX_ID;
}
