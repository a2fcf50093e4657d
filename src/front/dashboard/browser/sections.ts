import type { Overview } from '../../service/overview.js';
import { button, byId, distanceFromNow, element, showTable, withCode } from './dom.js';
import { act } from './send-action.js';

export function showRequests({ requests, daemons }: Overview): void {
  const rows = requests.map(({ id, sink, user, site, url, domain, status, expiresAt }) => {
    const subject = `${site} for ${sink} (${id})`;
    const approve = button('button.primary', 'Approve', subject, () =>
      act('/approve', { id }, 'Opening the login window…'),
    );
    const note = domain
      ? element('small.warn', `That page is on another site. The session kept is that of ${domain}.`)
      : '';
    const deny = button('button', 'Deny', subject, () => act('/deny', { id }));
    return [
      [element('b', site), element('small', url), note],
      sink,
      user,
      distanceFromNow(expiresAt),
      [status === 'pending' ? approve : element('span.tag', 'signing in'), deny],
    ];
  });
  const hint = daemons.source
    ? ['When an agent on one of your sinks needs a login, it asks here.']
    : ['To receive them, run ', element('code', 'cookieferry source --watch'), '.'];
  showTable('requests', ['Site', 'Asked by', 'User', 'Expires in', ''], rows, 'None are waiting. ', hint);
  document.title = requests.length > 0 ? `(${requests.length}) cookieferry` : 'cookieferry';
}

export function showSessions({ sessions, consent }: Overview): void {
  const rows = sessions.map(
    ({ site, user, expiresAt: grantEnds, keptUntil, cookiesUntil, lastCheck, checkedBy, uses, sinks, from }) => {
      const expiresAt = cookiesUntil ?? keptUntil ?? grantEnds;
      const places = [
        ...from.map((name) => element('span.tag', `from ${name}`)),
        ...sinks.map(({ name, queued }) =>
          element(queued ? 'span.tag.warn' : 'span.tag', queued ? `${name} (queued)` : name),
        ),
      ];
      const left = element(
        Date.parse(expiresAt) - Date.now() < 3_600_000 ? 'span.warn' : 'span',
        distanceFromNow(expiresAt),
      );
      const signOut = button('button', 'Sign out', `${site} as ${user}`, () => act('/logout', { site, user }));
      return [
        element('b', site),
        user,
        [left, keptUntil ? element('small', checkedBy ? `kept, and checked by ${checkedBy}` : 'kept') : ''],
        lastCheck
          ? [
              element(lastCheck.status === 'ok' ? 'span.good' : 'span.warn', lastCheck.status.replace('_', ' ')),
              element('small', `${distanceFromNow(lastCheck.at)} ago`),
            ]
          : element('span.soft', 'never'),
        [
          places.length > 0 ? places : element('span.soft', 'this machine only'),
          uses.map(({ peer, count, at }) =>
            element('small', `${peer}: ${count} ${count === 1 ? 'use' : 'uses'}, the last ${distanceFromNow(at)} ago`),
          ),
        ],
        signOut,
      ];
    },
  );
  const hint = consent
    ? ['Enter a site below, and sign in by hand in the window that opens.']
    : ['First run ', element('code', 'cookieferry consent grant'), ', then enter a site below.'];
  showTable('sessions', ['Site', 'User', 'Time left', 'Last check', 'Held by', ''], rows, 'None yet. ', hint);
}

export function showEnded({ ended }: Overview): void {
  const why = {
    expired: 'Its time ran out.',
    signed_out: 'It was signed out.',
    ended_by_site: 'The site no longer accepts it.',
    left_with_sink: 'Only here. A sink keeps it alive, and gives it back at the next sync.',
  };
  const rows = ended.map((one) => [element('b', one.site), one.user, `${distanceFromNow(one.at)} ago`, why[one.why]]);
  (byId('ended').parentElement as HTMLElement).hidden = rows.length === 0;
  showTable('ended', ['Site', 'User', 'When', 'Why'], rows);
}

/** "Up to date" needs a watcher that is in touch with the sink now. An empty queue alone shows nothing of the sink. */
function stateOfPeer(
  { role, backlog, connected, error }: Overview['peers'][number],
  isWatched: boolean,
): [tone: string, words: string] {
  const queue = backlog ? `${backlog} queued` : 'nothing queued';
  if (error) return ['bad', role === 'sink' ? `not syncing, ${queue}` : 'not syncing'];
  if (role === 'source') return connected ? ['good', 'connected'] : ['warn', 'not connected'];
  return backlog ? ['warn', queue] : isWatched ? ['good', 'up to date'] : ['soft', queue];
}

export function showPeers({ peers, daemons }: Overview): void {
  const rows = peers.map((peer) => {
    const { name, role, url = '', lastSyncAt, error = '' } = peer;
    const [tone, words] = stateOfPeer(peer, daemons.source);
    return [
      [element('b', name), element('small', url)],
      role,
      lastSyncAt ? `${distanceFromNow(lastSyncAt)} ago` : 'never',
      [element(`span.${tone}`, words), element('small', withCode(error))],
    ];
  });
  showTable(
    'peers',
    ['Name', 'Role', 'Last sync', 'State'],
    rows,
    'None are paired. To use your sessions on another machine, run ',
    element('code', 'cookieferry pair --ssh HOST'),
    '.',
  );
}

/** Redrawn only when a server or a secret changes, which spares what is being typed. */
export function showServers({ servers }: Overview): void {
  const place = byId('servers');
  if (place.dataset.shown === JSON.stringify(servers)) return;
  place.dataset.shown = JSON.stringify(servers);
  (place.parentElement as HTMLElement).hidden = servers.length === 0;
  const panels = servers.map(({ id, secrets }) => {
    const inputs = secrets.map(({ name, type, optional, isSet }) =>
      Object.assign(document.createElement('input'), {
        name,
        type,
        autocomplete: 'off',
        required: !optional && !isSet,
        placeholder: isSet ? 'stored; blank keeps it' : optional ? 'optional' : '',
      }),
    );
    const configure = element(
      'form',
      inputs.map((input, index) => element('label', secrets[index]?.label ?? '', input)),
      element('button.primary', 'Save'),
    );
    configure.onsubmit = (event) => {
      event.preventDefault();
      void act('/configure', { id, values: Object.fromEntries(inputs.map(({ name, value }) => [name, value])) });
      for (const input of inputs) input.value = '';
    };
    const ready = secrets.every(({ isSet, optional }) => isSet || optional);
    return element(
      'details',
      element(
        'summary',
        'Configure ',
        element('b', id),
        ' ',
        element(ready ? 'span.tag.good' : 'span.tag.warn', ready ? 'ready' : 'needs a secret'),
      ),
      configure,
    );
  });
  place.replaceChildren(...panels);
}
