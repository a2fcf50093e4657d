import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/systemd/*.check.ts'],
    testTimeout: 300_000,
    expect: { requireAssertions: true, poll: { timeout: 45_000, interval: 200 } },
    fileParallelism: false,
    reporters: 'verbose',
  },
});
