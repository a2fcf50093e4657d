import { formatHostPort, type HostPort, isWildcard, parseHostPort } from '../../base/address.js';
import { hostPort } from '../../store/config/files.js';
import { checked } from '../../store/config/settings.js';

const DEFAULT_PORT = '9997';

export type Client = 'claude-code' | 'claude-desktop' | 'cursor' | 'codex' | 'vscode' | 'gemini' | 'json';

/** `where` is `host:port`, or a port on loopback. */
export function httpAddress(where: string | true = true): HostPort {
  const text = where === true ? DEFAULT_PORT : where;
  return parseHostPort(checked('--http', hostPort, text.replace(/^:?(?=\d+$)/, '127.0.0.1:'))) as HostPort;
}

/** A whole URL, as behind a reverse proxy, stays as it is. */
export function endpointOf(where: string | true): string {
  if (where !== true && /^https?:\/\//.test(where) && URL.canParse(where)) return where;
  const { host, port } = httpAddress(where);
  return `http://${formatHostPort({ host: isWildcard(host) ? '127.0.0.1' : host, port })}/mcp`;
}

/** Whether a client, by its name or its User-Agent, is known to drop an image that comes with `structuredContent`. */
export function dropsImageBesideData(name: string): boolean {
  return /codex/i.test(name);
}
