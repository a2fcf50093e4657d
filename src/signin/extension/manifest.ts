import { POPUP_PAGE } from './browser/popup-messages.js';
import { CHROMIUM_KEY, FIREFOX_ID } from './identity.js';

const BACKGROUND = 'background.js';
const ICONS = Object.fromEntries([16, 32, 48, 128].map((size) => [size, `icon-${size}.png`]));

const FOR_CHROMIUM = { minimum_chrome_version: '127' };
const FOR_FIREFOX = {
  browser_specific_settings: {
    gecko: {
      id: FIREFOX_ID,
      // Mozilla's linter wants the version from which every Firefox knows the next key.
      strict_min_version: '142.0',
      // Mozilla counts what goes to a program on the same machine as data that leaves the browser.
      data_collection_permissions: { required: ['authenticationInfo', 'websiteContent', 'browsingActivity'] },
    },
  },
};

/** The manifest for one of the two stores, or for a folder that either kind of browser can load. */
export function manifestFor(target: 'chromium' | 'firefox' | 'unpacked', version: string): object {
  return {
    manifest_version: 3,
    name: 'cookieferry',
    version,
    description: 'Share a site where you are signed in with your own agents and scrapers, on your own machines.',
    icons: ICONS,
    permissions: ['activeTab', 'cookies', 'nativeMessaging', 'scripting', 'storage'],
    // This gives nothing. It only lets the popup ask for one site at a time.
    optional_host_permissions: ['*://*/*'],
    background: {
      ...(target !== 'firefox' && { service_worker: BACKGROUND }),
      ...(target !== 'chromium' && { scripts: [BACKGROUND] }),
    },
    action: {
      default_popup: POPUP_PAGE,
      default_icon: ICONS,
      ...(target !== 'chromium' && { default_area: 'navbar' }),
    },
    commands: {
      _execute_action: { suggested_key: { default: 'Alt+Shift+S' } },
      ...(target !== 'chromium' && {
        // In Firefox, Alt+Shift with any character is the access key of a page or a menu, and those come first.
        open_popup: { suggested_key: { default: 'Alt+Shift+Space' }, description: 'Open cookieferry' },
      }),
    },
    content_security_policy: {
      extension_pages: "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'",
    },
    ...(target !== 'firefox' && FOR_CHROMIUM),
    ...(target !== 'chromium' && FOR_FIREFOX),
    // A store gives the extension a key of its own.
    ...(target === 'unpacked' && { key: CHROMIUM_KEY }),
  };
}
