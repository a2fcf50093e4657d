export const DEFAULT_TTL_HOURS = 24;
export const MAX_TTL_HOURS = 168;
export const MAX_KEEP_DAYS = 365;
export const DEFAULT_CHECK_MINUTES = 30;

/** Per site and user. Each host that was signed in to separately is one login. */
export const MAX_LOGINS = 32;
/** Per login, deleted ones included. */
export const MAX_COOKIES = 1000;
export const MAX_STORAGE_ITEMS = 5000;
/** Per site and user, as JSON. */
export const MAX_SESSION_BYTES = 6 * 1024 * 1024;
/** Per login: the places whose values the application sends as credentials, and the length of each one's name. */
export const MAX_CREDENTIAL_PATHS = 32;
export const MAX_PATH_LENGTH = 200;
/** Per login: the headers that are known to carry a stored value, and how deep inside its item such a value may lie. */
export const MAX_TOKEN_HEADERS = 32;
export const MAX_PATH_DEPTH = 12;
