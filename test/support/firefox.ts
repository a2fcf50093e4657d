import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startProgram } from './cli.js';
import { tempDir } from './homes.js';
import { freePort } from './servers.js';

/** No first-run pages, and none of the services that Firefox would call by itself. */
const QUIET = {
  'app.normandy.enabled': false,
  'app.update.disabledForTesting': true,
  'browser.aboutwelcome.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.downloads.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'browser.startup.page': 0,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'termsofuse.bypassNotification': true,
  'toolkit.telemetry.enabled': false,
};

/** Whatever is not for loopback goes to a port where nothing listens, with no way around it, and no name is looked up. */
const offline = (deadPort) => ({
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': deadPort,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': deadPort,
  'network.proxy.allow_bypass': false,
  'network.proxy.failover_direct': false,
  'network.dns.disabled': true,
  'network.trr.mode': 5,
});

/**
 * Starts Debian's Firefox offline, and kills it when the test ends. Without `DISPLAY` it is headless. Start it again
 * with the same `HOME` for a restart. `args` may hold addresses to open.
 */
export async function startFirefox({
  HOME = tempDir(),
  DISPLAY = undefined,
  profile = join(HOME, 'profile'),
  prefs = {},
  args = [],
  env = {},
} = {}) {
  mkdirSync(profile, { recursive: true });
  const lines = Object.entries({ ...QUIET, ...offline(await freePort()), ...prefs }).map(
    ([name, value]) => `user_pref(${JSON.stringify(name)}, ${JSON.stringify(value)});\n`,
  );
  writeFileSync(join(profile, 'user.js'), lines.join(''));
  const program = startProgram(
    'firefox-esr',
    ['--no-remote', '--profile', profile, ...(DISPLAY ? [] : ['--headless']), ...args],
    { env: { HOME, DISPLAY, MOZ_CRASHREPORTER_DISABLE: '1', ...env } },
  );
  return { ...program, HOME, profile };
}
