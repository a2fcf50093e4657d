import { once } from 'node:events';
import { within } from '../../base/async.js';
import { codeOf, Denied, FerryError } from '../../base/errors.js';
import { keychainHoldsAuthorities } from '../../base/os/keychain.js';
import { Blocked, type Guard, targetOf } from '../../web/net/guard.js';
import { BlockedOrigin } from '../../web/net/origins.js';
import { MAX_PAGE_BYTES, MAX_REDIRECTS } from './limits.js';

const HANDSHAKE_MS = 2000;

/** A failure of the HTTP tier that a browser may not have. */
export class BrowserMayCope extends FerryError {
  /** @param withoutBrowser The message for a caller that has no browser to try. */
  constructor(
    code: string,
    message: string,
    readonly withoutBrowser = message,
  ) {
    super(code, message);
  }
}

/** For `catch`: an expected failure gives undefined, and any other is thrown again. */
export const unlessRefused = (error: unknown) => (error instanceof FerryError ? undefined : Promise.reject(error));

/** An expected failure as the fields of a result. Any other is thrown again. */
export function refusalOf(error: unknown): {
  status: 'blocked' | 'denied' | 'error';
  reason: string;
  message: string;
  origin?: string;
} {
  if (!(error instanceof FerryError)) throw error;
  const status = error instanceof Blocked ? 'blocked' : error instanceof Denied ? 'denied' : 'error';
  return {
    status,
    reason: error.code,
    message: error.message,
    origin: error instanceof BlockedOrigin ? error.origin : undefined,
  };
}

export function tooLarge(): FerryError {
  return new FerryError(
    'too_large',
    `The page is larger than ${MAX_PAGE_BYTES / 2 ** 20} MiB once decompressed. Ask for a smaller page, or download it.`,
  );
}

export function tooManyRedirects(): FerryError {
  return new FerryError(
    'too_many_redirects',
    `The site redirected more than ${MAX_REDIRECTS} times. Check the URL, or sign in again.`,
  );
}

/** The error for a failed connection, given Node's or Chrome's name for the cause. */
export function networkFailure(error: unknown, url: URL): FerryError {
  if (error instanceof FerryError) return error;
  const code = typeof error === 'string' ? error : (codeOf(error) ?? 'unknown error');
  if (/CERTIFICATE_REQUIRED|CLIENT_AUTH_CERT|ALERT_BAD_CERTIFICATE/.test(code))
    return new FerryError(
      'client_certificate',
      `${url.host} demands a client certificate, which cookieferry cannot present. Read the page by hand, or use the site's API.`,
    );
  if (/ALERT_HANDSHAKE_FAILURE/.test(code))
    return new BrowserMayCope(
      'unreachable',
      `${url.host} refused the TLS handshake (${code}). It may demand a client certificate, which cookieferry cannot present. Open it by hand to see.`,
    );
  if (/^HPE_|NO_APPLICATION_PROTOCOL|LEGACY_RENEGOTIATION/.test(code)) {
    const cause = `${url.host} does not answer in valid HTTP/1.1 (${code}).`;
    return new BrowserMayCope(
      'unreachable',
      `${cause} Read the page with render "auto".`,
      `${cause} Check the URL's scheme and port.`,
    );
  }
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/.test(code)) {
    const message = `The certificate of ${url.host} is not trusted (${code}). If the authority is your own, name it as network.ca_file in config.yaml.`;
    // Chrome fetches a missing intermediate, and on macOS it asks the keychain.
    const mayBeKnown = /UNABLE_TO/.test(code) || (keychainHoldsAuthorities() && /SELF_SIGNED/.test(code));
    if (!mayBeKnown) return new FerryError('bad_certificate', message);
    return new BrowserMayCope(
      'bad_certificate',
      `${message} If the site leaves out an intermediate certificate, render "auto" can fetch it.`,
      `${message} If the site leaves out an intermediate certificate, put that in the same file.`,
    );
  }
  if (/TOO_MANY_REDIRECTS/.test(code)) return tooManyRedirects();
  if (/TIMED_?OUT/.test(code)) return new FerryError('timeout', `${url.host} did not answer in time. Try again later.`);
  if (/ENOTFOUND|EAI_AGAIN|NAME_NOT_RESOLVED/.test(code))
    return new FerryError('unknown_host', `The name ${url.hostname} does not resolve. Check the URL.`);
  if (/^Z_|^ERR__ERROR|DECODING_FAILED/.test(code))
    return new BrowserMayCope('bad_encoding', `${url.host} sent a body that does not decompress. Try again.`);
  return new FerryError(
    'unreachable',
    `The connection to ${url.host} failed (${code}). Check the URL and that the site is up.`,
  );
}

/**
 * Chrome sees only a closed connection when a server hangs up just after the handshake. A handshake of our own, with no
 * request, shows whether the cause was a demand for a client certificate.
 */
export async function withTlsCause(error: unknown, guard: Guard, url: URL): Promise<never> {
  if (codeOf(error) !== 'unreachable' || url.protocol !== 'https:') throw error;
  const handshake = async () => {
    const socket = await guard.connectSecurely(await guard.routeTo(targetOf(url), true));
    await once(socket.end().resume(), 'close', { signal: AbortSignal.timeout(HANDSHAKE_MS) }).finally(() =>
      socket.destroy(),
    );
  };
  const cause = await within(HANDSHAKE_MS, handshake()).catch((failure) => networkFailure(failure, url));
  throw cause?.code === 'client_certificate' ? cause : error;
}
