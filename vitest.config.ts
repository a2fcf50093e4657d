import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    reporters: ['default', './test/support/list-skipped.mjs'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000, interval: 50 } },
    // Most of a test's time is spent waiting on browsers and other processes.
    maxWorkers: 3,
    // Loading every module afresh for each file would take a fifth of the time.
    isolate: false,
    unstubEnvs: true,
  },
});
