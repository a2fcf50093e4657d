import { codeOf, FerryError } from '../base/errors.js';
import { MAX_PAGE_BYTES, MAX_REDIRECTS } from './limits.js';

export function tooLarge(): FerryError {
  return new FerryError(
    'too_large',
    `The page is larger than ${MAX_PAGE_BYTES / 2 ** 20} MiB once decompressed. Ask for a smaller page.`,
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
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/.test(code)) {
    return new FerryError(
      'bad_certificate',
      `The certificate of ${url.host} is not trusted (${code}). If the authority is your own, name it as network.ca_file in config.yaml.`,
    );
  }
  if (/TOO_MANY_REDIRECTS/.test(code)) return tooManyRedirects();
  if (/TIMED_?OUT/.test(code)) return new FerryError('timeout', `${url.host} did not answer in time. Try again later.`);
  if (/ENOTFOUND|EAI_AGAIN|NAME_NOT_RESOLVED/.test(code))
    return new FerryError('unknown_host', `The name ${url.hostname} does not resolve. Check the URL.`);
  if (/^Z_|^ERR__ERROR|DECODING_FAILED/.test(code))
    return new FerryError('bad_encoding', `${url.host} sent a body that does not decompress. Try again.`);
  return new FerryError(
    'unreachable',
    `The connection to ${url.host} failed (${code}). Check the URL and that the site is up.`,
  );
}
