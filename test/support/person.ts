import { expect, onTestFinished } from 'vitest';
import { login } from '../../src/signin/window/login.js';
import { launchBrowser } from '../../src/web/chrome/process/launch.js';
import { openHome } from './homes.js';
import { pinned } from './servers.js';

/** More looks at the window than the detector needs to call a page settled. */
const LOOKS_TO_SETTLE = 11;

export const HOSTS = ['app.example.test', 'idp.other.test'];

export function consentingHome(network = {}) {
  return openHome({
    config: { network: { ...pinned(...HOSTS), ...network } },
    env: { CONSENT_GRANT: 'session_capture' },
  });
}

/** Starts a login in real headless Chromium, and returns the hands of the person doing it. */
export async function beginLogin(home, url, { enterAtOnce = false, ...request } = {}) {
  const state = { looks: 0, enter: enterAtOnce, over: false, notices: [] };
  const stop = new AbortController();
  let browser;
  let handOver;
  const opened = new Promise((resolve) => {
    handOver = resolve;
  });
  const result = login(home, {
    url: new URL(url),
    signal: stop.signal,
    launcher: async (options) => {
      browser = await launchBrowser(options);
      return browser;
    },
    drive: async (tab) => handOver(tab),
    notify: (message) => state.notices.push(message),
    saveNow() {
      const { enter } = state;
      Object.assign(state, { looks: state.looks + 1, enter: false });
      return enter;
    },
    ...request,
  }).finally(() => {
    state.over = true;
  });
  onTestFinished(() => {
    stop.abort();
    return result.catch(() => {});
  });
  const tab = await Promise.race([opened, result]);
  const evaluate = async (expression) =>
    (await tab.send('Runtime.evaluate', { expression, userGesture: true, returnByValue: true })).result.value;
  const see = (selector) =>
    expect.poll(() => evaluate(`!!document.querySelector(${JSON.stringify(selector)})`)).toBe(true);
  const look = (times) => {
    const enough = state.looks + times;
    return expect.poll(() => state.over || state.looks >= enough).toBe(true);
  };
  return {
    result,
    state,
    tab,
    browser,
    evaluate,
    see,
    look,
    async click(selector) {
      await see(selector);
      await evaluate(`document.querySelector(${JSON.stringify(selector)}).click()`);
    },
    async submit(fields) {
      await see(`form:has([name=${Object.keys(fields)[0]}]) button`);
      await look(2);
      const fill = Object.entries(fields).map(
        ([name, value]) => `document.querySelector('[name=${name}]').value = ${JSON.stringify(value)};`,
      );
      await evaluate(`${fill.join('')} document.querySelector('form button').click()`);
    },
    async expectNotDone() {
      await look(LOOKS_TO_SETTLE);
      expect(state.over, 'the login ended too early').toBe(false);
    },
  };
}
