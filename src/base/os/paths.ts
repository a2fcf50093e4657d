import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where Debian, Red Hat, SUSE, and Alpine or macOS keep the system's authorities. */
export const AUTHORITY_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

export function userHome(env: NodeJS.ProcessEnv): string {
  return env.HOME || homedir();
}

/** Where command line programs keep this user's settings. */
export function configFolder(env: NodeJS.ProcessEnv): string {
  return env.XDG_CONFIG_HOME || join(userHome(env), '.config');
}

/** Every folder in which a desktop application may keep this user's settings by default. */
export function applicationFolders(env: NodeJS.ProcessEnv): string[] {
  return ['Library/Application Support', '.config'].map((folder) => join(userHome(env), folder));
}
