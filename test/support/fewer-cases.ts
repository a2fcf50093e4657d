// What `fast-check` is in `npm run test:quick`: each property is tried on a tenth of its cases.
import { createRequire } from 'node:module';

// An import would lead back here.
const fc = createRequire(import.meta.url)('fast-check');

export default {
  ...fc,
  assert: (property, { numRuns = 100, ...rest } = {}) =>
    fc.assert(property, { ...rest, numRuns: Math.ceil(numRuns / 10) }),
};
