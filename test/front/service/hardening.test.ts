import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeService } from '../../../src/front/service/install.js';
import { openHome, tempDir } from '../../support/homes.js';

it.each([
  ['an ordinary browser', 'exec chrome', 0, false, true],
  ['a snap', 'exec /snap/bin/chromium', 0, false, false],
  ['no user namespaces', 'exec chrome', 1, false, false],
  ['a snap, for the whole machine', 'exec /snap/bin/chromium', 0, true, true],
])('denies a sink new privileges unless its browser needs them: %s', (_, launcher, unshareExit, system, isDenied) => {
  const bin = tempDir();
  for (const [name, line] of Object.entries({ browser: launcher, unshare: `exit ${unshareExit}` }))
    writeFileSync(join(bin, name), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
  const home = openHome({ env: { PATH: bin, CHROME_PATH: join(bin, 'browser'), SUDO_USER: 'me' } });
  const { text } = describeService(home, 'sink', { system, platform: 'systemd' });
  expect(text.includes('NoNewPrivileges=yes')).toBe(isDenied);
});
