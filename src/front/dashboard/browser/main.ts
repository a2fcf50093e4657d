// Runs in the dashboard's page. It draws what the server's events say.
import type { Overview } from '../../service/overview.js';
import { addActivity, showActivity } from './activity.js';
import { byId, say } from './dom.js';
import { showEnded, showPeers, showRequests, showServers, showSessions } from './sections.js';
import { act, token } from './send-action.js';

const form = document.forms[0] as HTMLFormElement;
const events = new EventSource(`/events?token=${token}`);

events.onopen = () => addActivity();
events.onerror = () => say('link', 'Not connected. Start it again: cookieferry dashboard', 'bad');
events.addEventListener('trouble', ({ data }) => say('link', JSON.parse(data), 'bad'));
events.addEventListener('state', ({ data }) => {
  const state: Overview = JSON.parse(data);
  say('link', '● Live', 'good');
  (form.elements.namedItem('user') as HTMLInputElement).placeholder = state.user;
  for (const draw of [showRequests, showSessions, showEnded, showPeers, showServers]) draw(state);
});
events.addEventListener('audit', ({ data }) => addActivity(JSON.parse(data)));
byId('routine').onchange = showActivity;
form.onsubmit = (event) => {
  event.preventDefault();
  void act('/login', Object.fromEntries(new FormData(form)), 'Sign in, in the browser window that is opening.');
};
