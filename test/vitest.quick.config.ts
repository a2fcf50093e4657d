import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import whole from '../vitest.config.js';

export default defineConfig({
  test: {
    ...whole.test,
    runner: 'test/support/no-processes.ts',
    alias: { 'fast-check': fileURLToPath(new URL('support/fewer-cases.ts', import.meta.url)) },
    reporters: './test/support/only-failures.mjs',
    // A test that lacks a program is skipped even on CI. Any program will do for a browser, since none is started.
    env: { QUICK_RUN: '1', CI: '', CHROME_PATH: process.execPath },
  },
});
