import { X509Certificate } from 'node:crypto';
import { FerryError } from '../base/errors.js';
import { readIfPresent } from '../base/files.js';
import { decodeText } from '../base/text.js';
import type { NetworkSettings } from '../config/settings.js';

/** The certificates in `network.ca_file`, which are trusted beside the usual ones. */
export function extraAuthorities({ caFile }: NetworkSettings): X509Certificate[] {
  if (!caFile) return [];
  const blocks = decodeText(readIfPresent(caFile) ?? Buffer.alloc(0)).match(
    /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g,
  );
  try {
    if (blocks) return blocks.map((block) => new X509Certificate(block));
  } catch {
    // Reported below.
  }
  throw new FerryError(
    'bad_config',
    `${caFile} is missing or holds no valid PEM certificate. Correct network.ca_file in config.yaml.`,
  );
}
