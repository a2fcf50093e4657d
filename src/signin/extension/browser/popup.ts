// The popup. It shows the background's state and passes on the person's wishes. All that a site or a sink wrote stays text.
import type { SharedSite, WaitingRequest } from '../protocol.js';
import { isFirefox } from './cookies.js';
import type { PopupMessage, PopupState } from './popup-messages.js';

const background = chrome.runtime.connect();
const tell = (message: PopupMessage) => background.postMessage(message);
const byId = <T extends HTMLElement = HTMLElement>(id: string) => document.getElementById(id) as T;
const [lifetime, other] = [byId<HTMLSelectElement>('lifetime'), byId<HTMLInputElement>('other')];

let state: PopupState | undefined;

function element(name: string, properties: Partial<HTMLElement>, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

function button(id: string, label: string, subject: string, message: PopupMessage): HTMLElement {
  return element('button', { id, ariaLabel: `${label} ${subject}`, onclick: () => tell(message) }, label);
}

function show(id: string, isShown: unknown): void {
  byId(id).hidden = !isShown;
}

function say(id: string, text: string | undefined): void {
  byId(id).textContent = text ?? '';
  show(id, text);
}

function list(id: string, texts: string[] = []): void {
  byId(id).replaceChildren(...texts.map((text) => element('li', {}, text)));
}

function shareCard({ id, site, facts }: SharedSite): HTMLElement {
  const stop = button(`stop-${id}`, 'Stop sharing', site, { type: 'stop', share: id });
  const lines = facts.map(({ text, standing }) => element('li', { className: standing }, text));
  const head = element('div', { className: 'buttons' }, element('h3', {}, site), stop);
  return element('li', {}, head, element('ul', { className: 'facts' }, ...lines));
}

function requestCard({ id, site, text }: WaitingRequest): HTMLElement {
  const open = button(`open-${id}`, 'Open', site, { type: 'open', request: id });
  const deny = button(`deny-${id}`, 'Deny', site, { type: 'deny', request: id });
  const head = element('div', { className: 'buttons' }, element('h3', {}, site), open, deny);
  return element('li', {}, head, element('p', { className: 'quiet' }, text));
}

function showLifetime(): void {
  other.hidden = lifetime.value !== 'other';
  other.disabled = other.hidden;
}

function chooseLifetime(keep = ''): void {
  const isListed = [...lifetime.options].some(({ value }) => value === keep);
  lifetime.value = isListed ? keep : 'other';
  other.value = isListed ? '' : keep;
  showLifetime();
}

const chosenLifetime = () => (lifetime.value === 'other' ? other.value : lifetime.value) || undefined;

function renderOffer({ offer, outcome, isShared, isBusy }: PopupState, isFirst: boolean): void {
  show('offer', offer);
  if (!offer) return;
  const risks = outcome?.site === offer.site ? outcome.risks : undefined;
  const machines = new Intl.ListFormat('en').format(['this machine', ...offer.machines]);
  say('site', offer.site);
  say('refusal', offer.refusal);
  say('terms', offer.terms);
  say('command', offer.loginCommand);
  say('usual', offer.usualLifetime);
  say(
    'machines',
    `${isShared ? 'It is shared. ' : ''}Agents and scrapers on ${machines} ${isShared ? 'can' : 'will be able to'} act as you on this site.`,
  );
  say('share', isShared ? 'Share again' : 'Share');
  list('notes', offer.notes);
  list('risks', risks);
  show('consent', offer.terms && !offer.refusal);
  show('risky', risks);
  show('form', !offer.refusal && !offer.terms && !risks);
  byId('share').ariaDisabled = String(isBusy);
  if (isFirst) chooseLifetime(outcome?.keep ?? offer.keep);
}

function render(next: PopupState): void {
  const [before, focused] = [state, document.activeElement?.id];
  state = next;
  const { trouble, outcome, offer, shares } = next;
  const requests = next.requests.filter(({ id }) => id !== offer?.request);
  say('trouble', trouble);
  say('outcome', outcome?.text === trouble ? undefined : outcome?.text);
  byId('outcome').classList.toggle('bad', outcome?.isError === true);
  show('no-site', !offer && !trouble && !next.isBusy);
  renderOffer(next, before === undefined);
  show('waiting', next.requests.length > 0 && requests.length > 0);
  show('shared', shares.length > 0 && !trouble);
  byId('requests').replaceChildren(...requests.map(requestCard));
  const isThisSite = ({ site }: SharedSite) => Number(site === offer?.site);
  byId('shares').replaceChildren(...shares.toSorted((a, b) => isThisSite(b) - isThisSite(a)).map(shareCard));
  // Neither Stop sharing nor a request that has just come gets the focus unasked, since one key would then act on it.
  const wanted = [focused || 'agree', 'agree', 'login', 'share', before ? 'share' : `open-${requests[0]?.id}`].map(
    (id) => document.getElementById(id),
  );
  wanted.find((one) => one?.checkVisibility())?.focus();
}

/** The browser asks for a permission only while it handles the click, so nothing is awaited before that. */
function share(despiteRisks: boolean): void {
  if (!state?.offer || state.isBusy) return;
  tell({ type: 'share', keep: chosenLifetime(), despiteRisks });
  chrome.permissions
    .request({ origins: [state.offer.pattern] })
    .then((isGiven) => isGiven || tell({ type: 'declined' }));
  // Firefox shows its prompt behind the popup.
  if (isFirefox) chrome.permissions.contains({ origins: [state.offer.pattern] }).then((isHeld) => isHeld || close());
}

byId('form').addEventListener('submit', (event) => {
  event.preventDefault();
  share(false);
});
byId('anyway').addEventListener('click', () => share(true));
byId('agree').addEventListener('click', () => tell({ type: 'agree' }));
byId('login').addEventListener('click', () => tell({ type: 'login', keep: chosenLifetime() }));
lifetime.addEventListener('change', showLifetime);
background.onMessage.addListener(render);
chrome.tabs.query({ active: true, currentWindow: true }).then(([tab]) => tell({ type: 'opened', tabId: tab?.id }));
