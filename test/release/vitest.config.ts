import { defineConfig } from 'vitest/config';

// These build the released commits from git, which takes too long for `npm test`.
export default defineConfig({
  test: { include: ['test/release/*.check.ts'], testTimeout: 900_000, expect: { poll: { timeout: 30_000 } } },
});
