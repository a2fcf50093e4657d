import { createRequire } from 'node:module';

/** One item of the OS keychain. Both calls throw where there is no keychain or it is locked. */
export interface KeychainItem {
  getPassword(): string | null;
  setPassword(secret: string): void;
}

export type Keychain = (service: string, account: string) => KeychainItem;

interface KeyringModule {
  Entry: new (service: string, account: string, options: { linux: { store: string } }) => KeychainItem;
}

export const osKeychain: Keychain = (service, account) => {
  const { Entry } = createRequire(import.meta.url)('@napi-rs/keyring') as KeyringModule;
  // Left to choose, the library falls back to the kernel's keyring, which forgets everything at reboot.
  return new Entry(service, account, { linux: { store: 'secret-service' } });
};
