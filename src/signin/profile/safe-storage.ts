// Chrome's own sealing of cookie values, as its os_crypt component does it on macOS and Linux.
import { execFile } from 'node:child_process';
import { createCipheriv, createDecipheriv, pbkdf2Sync } from 'node:crypto';
import { promisify } from 'node:util';
import { sha256 } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { MINUTE } from '../../base/time.js';
import { type Environment, withoutSecrets } from '../../store/config/settings.js';
import { BROWSERS, type BrowserName } from './browsers.js';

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
    private readonly platform = process.platform,
  ) {}

  async key(scheme: Scheme): Promise<Buffer> {
    const mac = this.platform === 'darwin';
    if (mac || scheme === 'v11') this.asked ??= this.askForPassword();
    const password = !mac && scheme === 'v10' ? 'peanuts' : await (this.asked as Promise<string>);
    return pbkdf2Sync(password, 'saltysalt', mac ? 1003 : 1, 16, 'sha1');
  }

  private async askForPassword(): Promise<string> {
    const { product, application } = BROWSERS[this.browser];
    const item = `${product} Safe Storage`;
    const onLinux = [
      ['secret-tool', 'lookup', 'application', application],
      ['kwallet-query', '--read-password', item, '--folder', `${product} Keys`, 'kdewallet'],
    ];
    for (const [command = '', ...args] of this.platform === 'darwin'
      ? [['security', 'find-generic-password', '-w', '-s', item]]
      : onLinux) {
      const answer = await promisify(execFile)(command, args, {
        env: withoutSecrets(this.env),
        timeout: PROMPT_TIMEOUT_MS,
      }).catch(() => undefined);
      if (answer?.stdout.trim()) return answer.stdout.trim();
    }
    const tool = this.platform === 'darwin' ? 'the Keychain' : 'the keyring (through secret-tool or kwallet-query)';
    throw new FerryError(
      'no_browser_key',
      `"${item}" was not handed out by ${tool}. Unlock it, allow the request and start this again, or use: cookieferry login URL`,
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
