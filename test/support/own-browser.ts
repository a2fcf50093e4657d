// A person's everyday Chromium, with the extension loaded, on a virtual screen. Keys are real, and so is the permission prompt.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { CHROMIUM_ORIGIN } from '../../src/signin/extension/identity.js';
import { PipeCdp } from '../../src/web/chrome/cdp.js';
import { requireBrowser } from '../../src/web/chrome/process/find.js';
import { prepareProfile } from '../../src/web/chrome/process/profile.js';
import { Tab } from '../../src/web/chrome/tab.js';
import { BASE_ENV, tempDir } from './homes.js';
import { startScreen } from './screen.js';

const QUIET = [
  '--no-first-run',
  '--no-default-browser-check',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-gpu',
  '--password-store=basic',
  '--disable-features=HttpsUpgrades,WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI',
  '--host-resolver-rules=MAP *.test 127.0.0.1,MAP * ~NOTFOUND,EXCLUDE 127.0.0.1',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

const evaluator = (tab) => async (expression) =>
  (await tab.send('Runtime.evaluate', { expression, returnByValue: true, awaitPromise: true })).result.value;

/** Installs the extension from a machine, as its owner would, and returns the function that starts their browser. */
export async function installExtension(machine, { args = [] } = {}) {
  const [screen, profile, HOME] = [await startScreen(), tempDir(), tempDir()];
  prepareProfile(profile, []);
  const install = await machine.run(['extension', 'install', '--json', '--user-data-dir', profile], { env: { HOME } });
  expect(install, install.output).toMatchObject({ code: 0 });
  const { folder } = JSON.parse(install.stdout);
  const flags = [
    `--user-data-dir=${profile}`,
    `--load-extension=${folder}`,
    '--window-size=1100,800',
    ...QUIET,
    ...args,
  ];
  return () => startBrowser(screen, flags, { ...BASE_ENV, ...screen.env, HOME });
}

async function startBrowser(screen, flags, env) {
  const child = spawn(requireBrowser(env.CHROME_PATH, env), [...flags, '--remote-debugging-pipe', 'about:blank'], {
    env,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  const cdp = new PipeCdp(child.stdio[3], child.stdio[4]);
  const quit = async () => {
    await cdp.send('Browser.close').catch(() => {});
    await exited;
  };
  onTestFinished(quit);
  const targetAt = async (address) =>
    (await cdp.send('Target.getTargets')).targetInfos.find(({ url }) => url === address);
  async function attached(address) {
    await expect.poll(() => targetAt(address), { message: address }).toBeDefined();
    return Tab.attach(cdp, (await targetAt(address)).targetId);
  }
  const inBackground = evaluator(await attached(`${CHROMIUM_ORIGIN}background.js`));
  const popupAddress = `${CHROMIUM_ORIGIN}popup.html`;
  const permitted = () => inBackground('chrome.permissions.getAll().then(({ origins }) => origins)');
  const key = (...names) => screen.xdotool('key', ...names);
  let popup;

  async function findPopup() {
    const target = await targetAt(popupAddress);
    if (target && target.targetId !== popup?.targetId) popup = await Tab.attach(cdp, target.targetId);
    return target && popup;
  }
  const inPopup = (expression) =>
    findPopup()
      .then((tab) => tab && evaluator(tab)(expression))
      .catch(() => undefined);
  const popupText = async () => (await inPopup('document.body.innerText')) ?? '';
  const focused = () =>
    inPopup('document.hasFocus() && (document.activeElement.ariaLabel ?? document.activeElement.innerText)');

  const browser = {
    cdp,
    screen,
    quit,
    key,
    permitted,
    inBackground,
    inPopup,
    findPopup,
    popupText,
    focused,
    async open(url, options = {}) {
      const { targetId } = await cdp.send('Target.createTarget', { url: 'about:blank', ...options });
      const tab = await Tab.attach(cdp, targetId);
      const evaluate = evaluator(tab);
      async function go(address) {
        await evaluate('window.isOld = true');
        await tab.send('Page.navigate', { url: address });
        await expect.poll(() => evaluate('!window.isOld && document.readyState')).toBe('complete');
        return evaluate('document.body.innerText');
      }
      await go(url);
      return { tab, evaluate, go };
    },
    cookies: async () =>
      Object.fromEntries((await cdp.send('Storage.getCookies')).cookies.map(({ name, value }) => [name, value])),
    badge: () =>
      inBackground(
        'chrome.tabs.query({ active: true }).then(([tab]) => chrome.action.getBadgeText({ tabId: tab.id }))',
      ),
    keptByExtension: () =>
      inBackground('Promise.all([chrome.storage.local.get(), chrome.storage.session.get()]).then(JSON.stringify)'),
    async closePopup() {
      await inPopup('setTimeout(close)');
      await expect.poll(() => targetAt(popupAddress)).toBeUndefined();
    },
    async openPopup() {
      await browser.closePopup();
      await screen.focus('Chrom(e|ium)$');
      await key('alt+shift+s');
      await expect.poll(popupText).toMatch(/^cookieferry\s+\S/);
    },
    /** Moves the focus with Tab to the control of that name, and presses Enter. */
    async press(name) {
      await expect
        .poll(async () => (await focused()) === name || (await key('Tab')) === undefined, {
          interval: 200,
          message: name,
        })
        .toBe(true);
      await key('Return');
    },
    /** Presses a button that makes the browser ask for its permission, and answers that prompt. Deny has the focus there. */
    async pressAndAnswer(name, { allows = true, beforeAnswer = async () => {} } = {}) {
      const count = (await permitted()).length;
      for (const wait of [1000, 3000, 9000]) {
        await browser.press(name);
        // The prompt takes the focus, which closes the popup. Allow is disabled at first, and then these keys would deny.
        await expect.poll(() => targetAt(popupAddress)).toBeUndefined();
        await sleep(wait);
        await beforeAnswer();
        if (!allows) return key('Escape');
        await key('Tab', 'Return');
        const isGiven = vi.waitUntil(async () => (await permitted()).length > count, {
          timeout: 3 * wait,
          interval: 10,
        });
        if (await isGiven.catch(() => false)) return undefined;
        await browser.openPopup();
      }
      throw new Error('The prompt was not answered');
    },
  };
  return browser;
}
