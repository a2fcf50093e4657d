import { onTestFinished } from 'vitest';
import { Actions } from '../../src/use/actions/actions.js';
import { OpenPages } from '../../src/use/actions/open-pages.js';
import { openHome } from './homes.js';

export const PASSWORD = `p@ss wo"rd'é<1>`;

/** Every way that a test looks for a leaked value. */
export function encodingsOf(value) {
  const html = value.replace(
    /[<>"']/g,
    (character) => ({ '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#039;' })[character],
  );
  const json = JSON.stringify(value).slice(1, -1);
  const form = new URLSearchParams({ v: value }).toString().slice(2);
  return [
    value,
    encodeURIComponent(value),
    form,
    json,
    json.replace('é', '\\u00e9'),
    html,
    Buffer.from(value).toString('base64'),
  ];
}

/** The uid of the first line of a snapshot that matches. */
export function uidIn(snapshot, pattern) {
  const line = snapshot.split('\n').find((one) => pattern.test(one));
  if (!line) throw new Error(`No ${pattern} in:\n${snapshot}`);
  return /uid=(\d+)/.exec(line)[1];
}

/** The guarded browser for a tier 2 caller who may reach these origins. */
export function acting(origins, { env = {}, browser = {}, network = {}, clock = undefined, ...options } = {}) {
  const credentials = { BROWSER_CRED_APP_USER: 'harbourmaster', BROWSER_CRED_APP_PASS: PASSWORD };
  const home = openHome({
    tier: 2,
    clock,
    config: { browser, network },
    env: { BROWSER_ALLOWED_ORIGINS: origins.join(), ...credentials, ...env },
  });
  const tasks = new OpenPages(options);
  onTestFinished(() => tasks.close());
  // As in a server, each action is a call of its own, and its result passes that call's redactor.
  const asCall =
    (_, name) =>
    async (...args) => {
      const call = home.forCall();
      return call.redactor.json(await new Actions(tasks, { home: call })[name](...args));
    };
  const actions = new Proxy({}, { get: asCall });
  async function open(url, session) {
    const opened = await actions.newPage(url, session);
    if (opened.status !== 'ok') throw new Error(opened.message);
    const { page } = opened;
    const text = async () => {
      const result = await actions.snapshot(page);
      return result.snapshot ?? Promise.reject(new Error(JSON.stringify(result)));
    };
    const uid = async (pattern) => uidIn(await text(), pattern);
    return {
      ...opened,
      text,
      uid,
      click: async (pattern, choice = {}) => actions.click(page, await uid(pattern), choice),
      fill: async (pattern, value) => actions.fill(page, [{ uid: await uid(pattern), value }]),
      press: (key) => actions.press(page, key, {}),
    };
  }
  return { home, tasks, actions, open };
}
