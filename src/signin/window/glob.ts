import { matchesLike } from '../../store/session/reach/policy.js';

/** `*` stands for any run of characters. The glob may leave out the query, the scheme, or all but the path. */
export function matchesGlob(glob: string, address: string): boolean {
  const url = URL.parse(address);
  if (!url) return false;
  const pattern = glob.replace(/[%_\\]/g, '\\$&').replace(/\*+/g, '%');
  // A login page often names the landing page in its query.
  const path = url.pathname + (/[?=]/.test(glob) ? url.search : '');
  const paths = [path + url.hash, path, path.replace(/\/$/, '')];
  return [url.origin, url.host, ''].some((start) => paths.some((end) => matchesLike(pattern, start + end)));
}
