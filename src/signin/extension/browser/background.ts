// The extension's background. It joins the browser's events, the popup and the native host.
import { showBadges } from './badge.js';
import { HostPort } from './host-port.js';
import { InStep } from './in-step.js';
import { Wishes } from './popup-actions.js';
import { POPUP_PAGE, type PopupMessage } from './popup-messages.js';
import { noteClosedWindow } from './stores.js';

const host = new HostPort(changed);
const inStep = new InStep(host);
const wishes = new Wishes(host, changed);
/** The popups that have been told which tab they are on. */
const popups = new Set<chrome.runtime.Port>();
let marking: Promise<unknown> = Promise.resolve();

function mark(tab?: chrome.tabs.Tab): void {
  const { isError, risks } = wishes.outcome ?? {};
  marking = marking.then(() => showBadges(host.overview, Boolean(isError || risks), tab)).catch(() => {});
}

/** A site that is no longer shared gives its permission back, whatever ended it. */
async function dropPermissions(): Promise<void> {
  await host.ready();
  const { origins = [] } = await chrome.permissions.getAll();
  if (host.trouble || wishes.isUnderway) return;
  const unused = origins.filter(
    (origin) => !host.overview.shares.some(({ pattern, store }) => store && pattern === origin),
  );
  if (unused.length > 0) await chrome.permissions.remove({ origins: unused });
}

function changed(): void {
  inStep.follow();
  mark();
  for (const popup of popups) popup.postMessage(wishes.state);
  if (!host.trouble) dropPermissions().catch(() => {});
}

chrome.runtime.onConnect.addListener((popup) => {
  if (popup.sender?.id !== chrome.runtime.id || popup.sender.url !== chrome.runtime.getURL(POPUP_PAGE))
    return popup.disconnect();
  let isOpen = true;
  popup.onMessage.addListener(async (message: PopupMessage) => {
    await wishes.take(message);
    if (message.type !== 'opened' || !isOpen) return;
    popups.add(popup);
    popup.postMessage(wishes.state);
  });
  popup.onDisconnect.addListener(() => {
    isOpen = false;
    if (popups.delete(popup)) wishes.outcome = undefined;
    changed();
  });
});

// The second shortcut. On Linux and Windows, Firefox takes the first for its History menu.
chrome.commands.onCommand.addListener(() => void chrome.action.openPopup());

chrome.permissions.onAdded.addListener(() => void wishes.permitted());

// To take the permission away in the browser's settings is to stop sharing.
chrome.permissions.onRemoved.addListener(async () => {
  await host.ready();
  for (const { id, pattern, store } of host.overview.shares)
    if (store && !(await chrome.permissions.contains({ origins: [pattern] })))
      await wishes.take({ type: 'stop', share: id });
});

chrome.cookies.onChanged.addListener((change) => void inStep.cookieChanged(change));
chrome.windows.onRemoved.addListener(() => void noteClosedWindow());
chrome.windows.onCreated.addListener(() => void host.ready().then(() => inStep.all()));
chrome.tabs.onUpdated.addListener((_, { status, url }, tab) => void ((status || url) && mark(tab)));
// A listener for it makes the browser start the extension along with itself.
chrome.runtime.onStartup.addListener(() => void host.ready());
void host.ready();
