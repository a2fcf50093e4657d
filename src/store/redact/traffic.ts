// The tokens in requests and responses. What an application sends as a credential is one, whatever it looks like.
import { type Cookie, parseCookieHeader } from '../session/items/cookie.js';
import { isFlag, looksRandom } from './looks-random.js';
import { namesCredential, namingOf } from './names.js';
import { isSetting } from './settings.js';
import { credentialParts, sessionTokens } from './tokens.js';

type Headers = Record<string, string | string[] | undefined>;

/** Chrome joins repeated headers with line breaks, and Node lists them. */
function entriesOf(headers: Headers): [name: string, value: string][] {
  return Object.entries(headers).flatMap(([name, values = []]) =>
    [values].flat().flatMap((text) => text.split('\n').map((value): [string, string] => [name.toLowerCase(), value])),
  );
}

/** The credentials in `Authorization`, `X-Api-Key`, `X-CSRF-Token` and their like. */
export function credentialsInHeaders(headers: Headers): string[] {
  return entriesOf(headers).flatMap(([name, value]) => {
    const naming = /^(www-|proxy-authenticate|access-control-|sec-|:)/.test(name) ? 'unknown' : namingOf(name);
    const isCredential = namesCredential(naming) || ((naming === 'login' || naming === 'key') && looksRandom(value, 8));
    const parts = isCredential && !isSetting(name, value.trim()) ? credentialParts(value.trim()) : [];
    // Before anyone has signed in, applications send `Bearer null`, or ask for a token with `X-CSRF-Token: Fetch`.
    return /^(\p{L}{0,8}|.{0,3})$/u.test(parts[0] ?? '') || isFlag(parts[0] ?? '') ? [] : parts;
  });
}

/** The tokens that a response hands out, in cookies whether a browser would keep them or not, and in other headers. */
export function tokensInResponse(headers: Headers): string[] {
  const cookies = entriesOf(headers).flatMap(([name, line]) =>
    name === 'set-cookie'
      ? parseCookieHeader(line.split(';', 1)[0] ?? '').map(
          (pair) => ({ ...pair, httpOnly: /;\s*httponly/i.test(line) }) as Cookie,
        )
      : [],
  );
  return [...sessionTokens({ cookies, storage: [] }), ...credentialsInHeaders(headers)];
}

/** The credentials in an address's query, fragment and path parameters, such as `access_token` and `jsessionid`. */
export function credentialsInUrl(address: string): string[] {
  return [...address.matchAll(/[?#&;]([\w.-]{1,64})=([^&#;?/]{12,})/g)].flatMap(([, name = '', value = '']) =>
    namesCredential(namingOf(name)) && looksRandom(value, 12) ? value : [],
  );
}
