// `login --own-browser`: opens the person's own browser, and waits until they share the site from it.
import { Alarm } from '../../base/async.js';
import { randomHex } from '../../base/crypto/derive.js';
import { FerryError } from '../../base/errors.js';
import { openInBrowser } from '../../base/os/desktop.js';
import { hasDisplay } from '../../base/os/display.js';
import { duration } from '../../base/text.js';
import { SECOND } from '../../base/time.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { siteOf } from '../../store/session/reach/site.js';
import { checkLoginAllowed } from '../../store/vault/consent.js';
import { listenForChanges } from '../../store/vault/database/change-signal.js';
import type { Home } from '../../store/vault/home.js';
import { type Share, shares, shareWishes } from '../../store/vault/sessions/shares.js';
import { summarise } from '../../store/vault/sessions/summary.js';
import { withoutOneTimeParts } from '../../web/signs/addresses.js';
import type { LoginResult } from '../window/store-capture.js';
import { loginsOfShare } from './host/store-cookies.js';
import { isSameKey } from './host/waiting.js';
import { isExtensionInstalled } from './install/host-manifest.js';

/** The host checks a login as soon as it is shared. Its finding is waited for this long. */
const CHECK_MS = 15 * SECOND;

export interface OwnBrowserOptions {
  url: URL;
  site?: string;
  keep?: string;
  timeoutSeconds: number;
  signal: AbortSignal;
  opened(): void;
}

function resultOf(home: Home, { site, warnings }: Share, confirmed: boolean): LoginResult {
  const doubt = `No read has shown that anyone is signed in. To find out: ${home.command('sessions', 'check', site)}`;
  const summary = summarise(home.scope, home.requireSession(site));
  return {
    ...summary,
    also: [],
    otherSites: [],
    replaced: [],
    confirmed,
    warnings: confirmed ? warnings : [...warnings, doubt],
  };
}

/** Without these nobody could press Share, and the wait would only run out. */
function checkBrowserCanShare(home: Home, url: URL): void {
  if (!hasDisplay(home.env))
    throw new FerryError(
      'no_display',
      `There is no display, so your browser cannot open here. Share the site from the machine where you browse, and pair the two: ${home.command('pair', '--as', 'sink')}`,
    );
  if (!isExtensionInstalled(home))
    throw new FerryError(
      'no_extension',
      `No browser is set up to share with this home. To sign in without the extension, run \`${home.command('login', withoutOneTimeParts(url))}\`. To set it up: ${home.command('extension', 'install')}`,
    );
}

export async function loginInOwnBrowser(home: Home, options: OwnBrowserOptions): Promise<LoginResult> {
  const { url, site = siteOf(url), keep, timeoutSeconds, signal } = options;
  checkBrowserCanShare(home, url);
  checkLoginAllowed(home, url, site);
  const [key, id, since] = [home.keyOf(site), randomHex(4), home.clock()];
  const expiresAt = since + timeoutSeconds * SECOND;
  const again = home.command('login', withoutOneTimeParts(url), '--own-browser');
  const wishes = shareWishes(home);
  for (const old of wishes.due(since)) wishes.delete([old.id]);
  const wish = { ...key, id, url: url.href, keep, expiresAt };
  wishes.put([id], wish, { announce: true, due: expiresAt });
  const alarm = new Alarm();
  const stopListening = listenForChanges(home.directory, alarm.ring);
  signal.addEventListener('abort', alarm.ring);
  try {
    openInBrowser(withoutSecrets(home.env), url.href);
    options.opened();
    for (; ; await alarm.sleep(SECOND)) {
      const [share] = shares(home).all((one) => isSameKey(one, key) && one.sharedAt >= since);
      const status = share && loginsOfShare(home, share).at(-1)?.lastCheck?.status;
      if (share && (status || share.isRisky || signal.aborted || home.clock() - share.sharedAt > CHECK_MS))
        return resultOf(home, share, status === 'ok');
      if (share) continue;
      if (signal.aborted || wishes.get([id])?.expiresAt === 0)
        throw new FerryError('aborted', `The login was cancelled, and nothing was shared. To try again: ${again}`);
      if (home.clock() > expiresAt)
        throw new FerryError(
          'timeout',
          `${site} was not shared within ${duration(timeoutSeconds * SECOND)}. Check with \`cookieferry doctor\` that the extension is installed in your default browser, and try again: ${again}`,
        );
    }
  } finally {
    stopListening();
    signal.removeEventListener('abort', alarm.ring);
    // To overwrite it, and not just delete it, tells the host to take it off the badge.
    if (wishes.get([id])) wishes.put([id], { ...wish, expiresAt: 0 }, { announce: true, due: 0 });
  }
}
