import { afterEach, expect, it } from 'vitest';
import { fileError } from '../../../src/base/files.js';
import { profileRoots } from '../../../src/base/os/browser-profiles.js';
import { hasDisplay } from '../../../src/base/os/display.js';
import { SafeStorage } from '../../../src/signin/profile/safe-storage.js';

const REAL = process.platform;
const pretend = (value) => Object.defineProperty(process, 'platform', { value });
afterEach(() => pretend(REAL));

it.each([
  ['linux', ['/settings/chromium', '/home/ann/snap/chromium/common/chromium'], false, 'Check its type'],
  ['darwin', ['/home/ann/Library/Application Support/Chromium'], true, 'Full Disk Access'],
])('gives the profile folders, the display and the advice of %s', (platform, roots, display, advice) => {
  pretend(platform);
  expect(profileRoots('chromium', { HOME: '/home/ann', XDG_CONFIG_HOME: '/settings' })).toEqual(roots);
  expect(hasDisplay({})).toBe(display);
  expect(fileError(Object.assign(new Error(), { code: 'EPERM' }), 'read', 'file').message).toContain(advice);
});

it('has a fixed key for v10 cookies on Linux, and needs the Keychain for them on macOS', async () => {
  const key = () => new SafeStorage('chrome', { PATH: '/nonexistent' }).key('v10');
  pretend('linux');
  expect((await key()).toString('hex')).toBe('fd621fe5a2b402539dfa147ca9272778');
  pretend('darwin');
  await expect(key()).rejects.toThrow('"Chrome Safe Storage" was not handed out by the Keychain');
});
