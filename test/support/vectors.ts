import { existsSync, readFileSync } from 'node:fs';

/** A file of public test vectors, kept beside the checkout. The test is skipped, with a note, where it is absent. */
export function readVectors(name, context) {
  const path = new URL(`../../../shared/vectors/${name}`, import.meta.url);
  context.skip(!existsSync(path), `../shared/vectors/${name} is absent`);
  return readFileSync(path, 'utf8');
}
