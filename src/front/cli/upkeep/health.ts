import { isoTime } from '../../../base/time.js';
import { liveShares } from '../../../signin/extension/host/sharing.js';
import type { Home } from '../../../store/vault/home.js';
import { diagnose } from '../../service/doctor.js';
import { overview } from '../../service/overview.js';
import { serviceStates } from '../../service/state.js';
import { peerTable } from '../machines/peers.js';
import { sessionTable } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';

const KEY_SOURCES: Record<string, string> = {
  environment: 'from the environment (COOKIE_VAULT_ENCRYPTION_KEY)',
  keychain: 'in the OS keychain',
  file: 'in the key file vault.key',
  none: 'none: the vault is turned off',
};
const COLOURS = { ok: 'green', warn: 'yellow', fail: 'red' } as const;

function sharedSites(home: Home) {
  return (home.settings.vault.enabled ? liveShares(home) : [])
    .filter(({ tenant }) => tenant === home.scope.tenant)
    .map(({ site, user, sharedAt }) => ({ site, user, sharedAt: isoTime(sharedAt) }))
    .sort((a, b) => a.site.localeCompare(b.site));
}

export function status(terminal: Terminal): void {
  const state = {
    ...overview(terminal.home),
    services: serviceStates(terminal.home),
    shared: sharedSites(terminal.home),
  };
  const running = Object.entries(state.daemons).flatMap(([role, runs]) =>
    runs ? role + (role === 'sink' && state.listening?.address ? ` on ${state.listening.address}` : '') : [],
  );
  const facts = terminal.facts([
    ['Home', state.home],
    ['Vault key', KEY_SOURCES[state.keySource] ?? ''],
    ['Consent', state.consent ? 'granted' : 'not granted'],
    ['Running', running.join(', ') || 'no daemon'],
    ...(state.listening?.error ? [['Listening', state.listening.error]] : []),
    ...state.services.map(({ role, state, lastError = '' }) => [
      'Service',
      `${role}: ${state} ${lastError || (state === 'running' ? '' : `(for the cure: ${terminal.home.command('doctor')})`)}`,
    ]),
    ...state.following.map(({ site, user, browser, profile, container, error = '' }) => [
      'Following',
      `${site} for ${user}, in ${browser} (${profile}${container ? `, container ${container}` : ''}) ${error}`,
    ]),
    ...state.shared.map(({ site, user }) => ['Shared', `${site} for ${user}, from your browser`]),
    ...(state.requests.length > 0
      ? [['Requests', `${state.requests.length} open: ${terminal.home.command('requests', 'list')}`]]
      : []),
  ]);
  terminal.result(
    state,
    [facts, peerTable(terminal, state.peers), sessionTable(terminal, state.sessions, state.ended)].join('\n\n'),
  );
}

export async function doctor(terminal: Terminal): Promise<number> {
  const checks = await terminal.waitingFor('the browser and the paired machines to answer', diagnose(terminal.home));
  const healthy = checks.every((check) => check.status !== 'fail');
  const lines = checks.map(
    ({ name, status, detail, cure }) =>
      `${terminal.paint(COLOURS[status], status.padEnd(4))}  ${name}: ${detail}${cure ? `\n      ${cure}` : ''}`,
  );
  terminal.result({ ok: healthy, checks }, lines.join('\n'));
  return healthy ? EXIT.done : EXIT.failed;
}
