// What a person does to load the extension, browser by browser.
import { join } from 'node:path';
import { type HostBrowser, typePathKeys } from '../../../base/os/native-hosts.js';
import { ARCHIVE } from './copies.js';
import type { Installed } from './install.js';

type Place = Installed['places'][number];

const BROWSERS: Record<HostBrowser, { title: string; page: string }> = {
  chrome: { title: 'Chrome', page: 'chrome://extensions' },
  chromium: { title: 'Chromium', page: 'chrome://extensions' },
  edge: { title: 'Edge', page: 'edge://extensions' },
  brave: { title: 'Brave', page: 'brave://extensions' },
  firefox: { title: 'Firefox', page: 'about:debugging#/runtime/this-firefox' },
};

export const titlesOf = (browsers: HostBrowser[]): string =>
  new Intl.ListFormat('en-GB').format(new Set(browsers.map((browser) => BROWSERS[browser].title)));

function sandboxLimit({ browser, sandbox }: Place): string[] {
  if (!sandbox) return [];
  if (browser !== 'firefox')
    return [
      `Its sandbox may keep it from starting cookieferry. If the popup says so, use a browser that is no ${sandbox.kind}, or \`cookieferry login URL\`.`,
    ];
  return sandbox.kind === 'Snap'
    ? ['The desktop asks once whether Firefox may start cookieferry. Allow it.']
    : ['It can start cookieferry only from Firefox 157, and with xdg-native-messaging-proxy installed.'];
}

function stepsIn(place: Place): string {
  const { browser, sandbox, userDataDir, copy } = place;
  const { title, page } = BROWSERS[browser];
  const which = sandbox?.kind ?? userDataDir;
  const lines =
    browser === 'firefox'
      ? [
          `1. Open ${page}`,
          `2. Press Load Temporary Add-on, and choose ${join(copy, sandbox ? ARCHIVE : 'manifest.json')}`,
          'Firefox drops an unsigned add-on when it quits, so load it again after each start.',
        ]
      : [`1. Open ${page}, turn on Developer mode, and leave it on.`, `2. Press Load unpacked, and choose ${copy}`];
  return [`In ${title}${which ? ` (${which})` : ''}:`, ...lines, ...sandboxLimit(place)].join('\n  ');
}

export function stepsToLoad({ places, isRefreshed }: Installed): string {
  const registered = `Registered cookieferry with ${titlesOf(places.map(({ browser }) => browser))}.`;
  return [
    isRefreshed
      ? `${registered} The extension's files were refreshed. Where it is loaded already, reload it on the browser's page of extensions. Elsewhere, load it:`
      : `${registered} The extension is in no store yet, so you load it yourself:`,
    ...places.map(stepsIn),
    `In the file dialog, ${typePathKeys()} lets you paste the path.\nThen open a site where you are signed in, press Alt+Shift+S (in Firefox, Alt+Shift+Space), and press Share.`,
  ].join('\n\n');
}
