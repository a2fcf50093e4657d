import { realpathSync } from 'node:fs';

/** The words that start this cookieferry from anywhere, whatever PATH holds. */
export function ownCommand(): [node: string, script: string] {
  return [process.execPath, realpathSync(process.argv[1] as string)];
}
