import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { TestRunner } from 'vitest';

/** Skips the running test on a machine that lacks something. With `CI` set, the test fails instead. */
export function need(isThere, what) {
  if (isThere) return;
  if (process.env.CI) throw new Error(`This test needs ${what}, and with CI set it may not be skipped.`);
  TestRunner.getCurrentTest().context.skip(`it needs ${what}`);
}

export function needProgram(name) {
  const folders = name.includes('/') ? [''] : process.env.PATH.split(delimiter);
  need(
    folders.some((folder) => existsSync(join(folder, name))),
    name,
  );
}
