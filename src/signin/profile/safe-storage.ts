// Chrome's own sealing of cookie values, as its os_crypt component does it on macOS and Linux.
import { execFile } from 'node:child_process';
import { createCipheriv, createDecipheriv, pbkdf2Sync } from 'node:crypto';
import { promisify } from 'node:util';
import { sha256 } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { type BrowserName, cookieKeySource } from '../../base/os/browser-profiles.js';
import { MINUTE } from '../../base/time.js';
import { type Environment, withoutSecrets } from '../../store/config/settings.js';

const IV = Buffer.alloc(16, ' ');
const PROMPT_TIMEOUT_MS = 2 * MINUTE;
/** From this version of the database on, a value is sealed after the hash of its host. */
const HOST_BOUND_VERSION = 24;

export type Scheme = 'v10' | 'v11';

/** One browser's keys. The OS is asked at most once for each, through its own tool, which shows its own prompt. */
export class SafeStorage {
  private asked?: Promise<string>;

  constructor(
    private readonly browser: BrowserName,
    private readonly env: Environment,
  ) {}

  async key(scheme: Scheme): Promise<Buffer> {
    const { v10Password, iterations } = cookieKeySource(this.browser);
    const fixed = scheme === 'v10' ? v10Password : undefined;
    if (!fixed) this.asked ??= this.askForPassword();
    return pbkdf2Sync(fixed ?? (await (this.asked as Promise<string>)), 'saltysalt', iterations, 16, 'sha1');
  }

  private async askForPassword(): Promise<string> {
    const { item, store, commands } = cookieKeySource(this.browser);
    for (const [command = '', ...args] of commands) {
      const answer = await promisify(execFile)(command, args, {
        env: withoutSecrets(this.env),
        timeout: PROMPT_TIMEOUT_MS,
      }).catch(() => undefined);
      if (answer?.stdout.trim()) return answer.stdout.trim();
    }
    throw new FerryError(
      'no_browser_key',
      `"${item}" was not handed out by ${store}. Unlock it, allow the request and start this again, or use: cookieferry login URL`,
    );
  }
}

const prefixOf = (host: string, version: number) => (version >= HOST_BOUND_VERSION ? sha256(host) : Buffer.alloc(0));

export function sealValue(scheme: Scheme, key: Buffer, host: string, version: number, value: string): Buffer {
  const cipher = createCipheriv('aes-128-cbc', key, IV);
  return Buffer.concat([
    Buffer.from(scheme),
    cipher.update(prefixOf(host, version)),
    cipher.update(value),
    cipher.final(),
  ]);
}

/** Undefined when the key is not the one that sealed it. */
export function openValue(key: Buffer, host: string, version: number, sealed: Buffer): string | undefined {
  const prefix = prefixOf(host, version);
  try {
    const decipher = createDecipheriv('aes-128-cbc', key, IV);
    const plain = Buffer.concat([decipher.update(sealed.subarray(3)), decipher.final()]);
    return prefix.equals(plain.subarray(0, prefix.length)) ? plain.toString('utf8', prefix.length) : undefined;
  } catch {
    return undefined;
  }
}
