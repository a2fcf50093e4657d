import { formatHostPort, parseHostPort } from '../../base/address.js';
import { usageError } from '../../base/errors.js';
import { parseSshAddress, type SshAddress } from '../../base/ssh-address.js';
import { httpUrl } from '../../store/config/files.js';

export const PAIRING_PORT = 9998;
export const SYNC_PORT = 9999;

/** Reads another machine's address as a person writes it: a URL, `host:port` or a host, with or without `/pair` or `/sync` at its end. */
export function parsePeerUrl(flag: string, text: string, defaultPort: number): string {
  const bare = text.trim().replace(/(\/(pair|sync))?\/*$/, '');
  const { host, port = defaultPort } = parseHostPort(bare) ?? {};
  const url = host ? `http://${formatHostPort({ host, port })}` : bare;
  if (httpUrl.safeParse(url).success && url.includes('://')) return url;
  throw usageError(
    `${flag} is not valid: expected host:port or an http URL, such as 10.0.0.5:${defaultPort}. Correct it and retry.`,
  );
}

export function parseSshFlag(text: string): SshAddress {
  const address = parseSshAddress(text.trim());
  if (address) return address;
  throw usageError(
    '--ssh is not valid: expected HOST, USER@HOST or USER@HOST:PORT, and no option. For anything else, give the machine a Host entry in ~/.ssh/config, and use that name.',
  );
}
