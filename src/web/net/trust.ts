// Whose certificates are believed: Node's own list, the system's, and every file that the operator names. None replaces another.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Tls from 'node:tls';
import { FerryError, orUndefined } from '../../base/errors.js';
import { readIfPresent } from '../../base/files.js';
import { lazily } from '../../base/lazily.js';
import { AUTHORITY_BUNDLES } from '../../base/os/paths.js';
import { decodeText } from '../../base/text.js';
import type { NetworkSettings } from '../../store/config/settings.js';

/** Loaded on first use, since it takes a while. `getCACertificates` came with Node 22.15. */
export const loadTls = () =>
  createRequire(import.meta.url)('node:tls') as typeof Tls & { getCACertificates?(kind: 'system'): string[] };

const blocksIn = (text: string): string[] =>
  text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
const bodyOf = (block: string) => block.replace(/-----[A-Z ]+-----|\s/g, '');

/** A variable that names no readable file is passed over, as Node and OpenSSL do. */
function blocksOfFile(path: string): string[] {
  return blocksIn(orUndefined(() => readFileSync(path, 'latin1')) ?? '');
}

function ownAuthorities({ caFile }: NetworkSettings): string[] {
  if (!caFile) return [];
  const blocks = blocksIn(decodeText(readIfPresent(caFile) ?? Buffer.alloc(0)));
  try {
    if (blocks.length > 0) return blocks.map((block) => String(new X509Certificate(block)));
  } catch {
    // Reported below.
  }
  throw new FerryError(
    'bad_config',
    `${caFile} is missing or holds no valid PEM certificate. Correct network.ca_file in config.yaml.`,
  );
}

const systemAuthorities = lazily(() => [
  ...AUTHORITY_BUNDLES.flatMap(blocksOfFile),
  ...(loadTls().getCACertificates?.('system') ?? []),
]);

/** The authorities that are trusted beside the public ones that Node and Chrome bring, each in DER. */
export function extraAuthorities(network: NetworkSettings): Buffer[] {
  const known = new Set(loadTls().rootCertificates.map(bodyOf));
  const all = [...ownAuthorities(network), ...(network.trustFiles ?? []).flatMap(blocksOfFile), ...systemAuthorities()];
  return [...new Set(all.map(bodyOf))].filter((body) => !known.has(body)).map((body) => Buffer.from(body, 'base64'));
}

export function secureContextOf(network: NetworkSettings): Tls.SecureContext {
  const { createSecureContext, rootCertificates } = loadTls();
  const pem = (der: Buffer) =>
    `-----BEGIN CERTIFICATE-----\n${der.toString('base64').replace(/.{64}(?!$)/g, '$&\n')}\n-----END CERTIFICATE-----`;
  const extra = extraAuthorities(network).map(pem);
  return createSecureContext(extra.length > 0 ? { ca: [...rootCertificates, ...extra] } : {});
}
