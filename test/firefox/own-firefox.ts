// A person's everyday Firefox, with the extension, on a virtual screen. Keys are real. Marionette only looks, and loads pages.
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, vi } from 'vitest';
import { FIREFOX_ID } from '../../src/signin/extension/identity.js';
import { startProgram } from '../support/cli.js';
import { startFirefox } from '../support/firefox.js';
import { tempDir } from '../support/homes.js';
import { startScreen } from '../support/screen.js';
import { freePort } from '../support/servers.js';
import { TRIP_HOSTS } from '../support/sharing-trip.js';

/** Each message is its length, a colon, and JSON. */
async function marionetteAt(port) {
  const dial = async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'data');
    return socket;
  };
  const socket = await vi.waitFor(dial, { timeout: 60_000, interval: 200 });
  const waiting = new Map();
  let [rest, lastId] = [Buffer.alloc(0), 0];
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      rest = Buffer.concat([rest, chunk]);
      for (let colon = rest.indexOf(':'); colon > 0; colon = rest.indexOf(':')) {
        const end = colon + 1 + Number(rest.toString('latin1', 0, colon));
        if (rest.length < end) return;
        const [, id, error, result] = JSON.parse(rest.toString('utf8', colon + 1, end));
        rest = rest.subarray(end);
        waiting.get(id)(error, result);
      }
    });
  return (command, parameters = {}) =>
    new Promise((resolve, reject) => {
      waiting.set(++lastId, (error, result) =>
        error ? reject(new Error(`${command}: ${error.message}`)) : resolve(result),
      );
      const body = JSON.stringify([0, lastId, command, parameters]);
      socket.write(`${Buffer.byteLength(body)}:${body}`);
    });
}

/** ESR can be told to keep an add-on that is not signed, which a temporary one would not survive. */
export async function installInFirefox(machine) {
  const [screen, HOME] = [await startScreen(), tempDir()];
  // Firefox shows its prompt only under a window manager.
  startProgram('jwm', [], { env: { ...screen.env, HOME } });
  const install = await machine.run(['extension', 'install', '--json', '--browser', 'firefox'], { env: { HOME } });
  expect(install, install.output).toMatchObject({ code: 0 });
  const { folder } = JSON.parse(install.stdout);
  const path = join(HOME, 'extension.xpi');
  writeFileSync(
    path,
    zipSync(Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]))),
  );
  let isInstalled = false;
  return async () => {
    const port = await freePort();
    const prefs = {
      'marionette.port': port,
      // Its settings for tests would keep real keys from a popup.
      'remote.prefs.recommended': false,
      'xpinstall.signatures.required': false,
      'signon.rememberSignons': false,
      'privacy.userContext.enabled': true,
      'network.dns.disabled': false,
      'network.dns.forceResolve': '127.0.0.1',
      'network.proxy.no_proxies_on': TRIP_HOSTS.join(),
    };
    const firefox = await startFirefox({
      HOME,
      ...screen.env,
      prefs,
      args: ['--marionette', '--remote-allow-system-access'],
    });
    const send = await marionetteAt(port);
    await send('WebDriver:NewSession');
    if (!isInstalled) await send('Addon:Install', { path });
    isInstalled = true;
    return driving(send, screen, firefox);
  };
}

function driving(send, screen, firefox) {
  const run = async (value, script, args = []) => {
    await send('Marionette:SetContext', { value });
    return (await send('WebDriver:ExecuteScript', { script, args, sandbox: value === 'chrome' ? 'system' : undefined }))
      .value;
  };
  const inChrome = (script, ...args) => run('chrome', script, args);
  const EXTENSION = `WebExtensionPolicy.getByID('${FIREFOX_ID}').extension`;
  const inPopup = (expression) =>
    inChrome(
      `const manager = document.querySelector('.webextension-popup-browser')?.messageManager;
      return manager && new Promise((resolve) => {
        const name = 'test:' + Math.random();
        manager.addMessageListener(name, ({ data }) => resolve(data));
        manager.loadFrameScript('data:,' + encodeURIComponent('sendAsyncMessage("' + name + '", ' + arguments[0] + ')'), false);
        setTimeout(resolve, 1000);
      });`,
      expression,
    );
  const key = (...names) => screen.xdotool('key', ...names);
  // Firefox leaves what a menu shows out of innerText.
  const popupText = async () =>
    (await inPopup(
      `[content.document.body.innerText, ...[...content.document.querySelectorAll('select')]
        .filter((menu) => menu.checkVisibility()).map((menu) => menu.selectedOptions[0].text)].join(' ')`,
    )) ?? '';
  const focused = () =>
    inPopup(
      'content.document.hasFocus() && (content.document.activeElement.ariaLabel ?? content.document.activeElement.innerText)',
    );
  const permitted = () =>
    inChrome(
      `return ${EXTENSION}.allowedOrigins.patterns.map(({ pattern }) => pattern).filter((one) => !one.startsWith('moz-'))`,
    );
  const isAsking = () => inChrome('return PopupNotifications.isPanelOpen');
  const browser = {
    inChrome,
    popupText,
    focused,
    permitted,
    async quit() {
      await send('Marionette:Quit', { flags: ['eAttemptQuit'] });
      await firefox.done;
    },
    async open(url, userContextId = 0) {
      const before = await send('WebDriver:GetWindowHandles');
      await inChrome(
        `gBrowser.selectedTab = gBrowser.addTrustedTab('about:blank', { userContextId: arguments[0] })`,
        userContextId,
      );
      await send('Marionette:SetContext', { value: 'content' });
      const handle = (await send('WebDriver:GetWindowHandles')).find((one) => !before.includes(one));
      const evaluate = (expression) =>
        run('content', 'return window.eval(arguments[0])', [expression]).catch(() => undefined);
      async function go(address) {
        await send('Marionette:SetContext', { value: 'content' });
        await send('WebDriver:SwitchToWindow', { handle });
        await evaluate('window.isOld = true');
        await send('WebDriver:Navigate', { url: address });
        // In a new tab, Marionette may take the blank page's load for that of the address.
        await expect
          .poll(() => evaluate(`!window.isOld && location.protocol !== 'about:' && document.readyState`))
          .toBe('complete');
        return evaluate('document.body.innerText');
      }
      await go(url);
      return { evaluate, go };
    },
    cookies: () =>
      inChrome('return Object.fromEntries(Services.cookies.cookies.map(({ name, value }) => [name, value]))'),
    badge: () =>
      inChrome(`const { Management } = ChromeUtils.importESModule('resource://gre/modules/Extension.sys.mjs');
        return Management.global.browserActionFor(${EXTENSION}).action.getContextData(gBrowser.selectedTab).badgeText`),
    keptByExtension: () =>
      inChrome(`const { extensionStorageSession } = ChromeUtils.importESModule('resource://gre/modules/ExtensionStorage.sys.mjs');
        const { ExtensionStorageIDB } = ChromeUtils.importESModule('resource://gre/modules/ExtensionStorageIDB.sys.mjs');
        const unwrapped = (_, value) => value?.deserialize?.(window, true) ?? value;
        return ExtensionStorageIDB.open(ExtensionStorageIDB.getStoragePrincipal(${EXTENSION}))
          .then((local) => local.get(null))
          .then((local) => JSON.stringify([local, extensionStorageSession.get(${EXTENSION}, null)], unwrapped))`),
    async openPopup() {
      if (await popupText()) await key('Escape');
      await expect.poll(popupText).toBe('');
      await screen.focus('Mozilla Firefox$');
      await key('alt+shift+space');
      await expect.poll(popupText).toMatch(/^cookieferry\s+\S/);
    },
    async press(name) {
      await expect
        .poll(async () => (await focused()) === name || (await key('Tab')) === undefined, {
          interval: 200,
          message: name,
        })
        .toBe(true);
      await key('Return');
    },
    async pressAndAnswer(name, { beforeAnswer = async () => {} } = {}) {
      await browser.press(name);
      await expect.poll(isAsking).toBe(true);
      await beforeAnswer();
      // A prompt ignores keys for its first moments.
      await expect
        .poll(async () => (await permitted()).length > 0 || (await key('alt+a')) === undefined, { interval: 700 })
        .toBe(true);
    },
  };
  return browser;
}
