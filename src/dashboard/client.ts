import type { AuditRecord } from '../audit/record.js';
import type { Overview } from '../service/overview.js';

/** Runs in the dashboard's page, as source text. Every name and address goes into a text node. */
export function runDashboard(): void {
  type Content = Node | string | Content[];
  const MAX_RECORDS = 200;
  const token = new URLSearchParams(location.search).get('token');
  const byId = (id: string) => document.getElementById(id) as HTMLElement;
  const form = document.forms[0] as HTMLFormElement;
  let records: AuditRecord[] = [];

  function element(spec: string, ...content: Content[]): HTMLElement {
    const [name = '', ...classes] = spec.split('.');
    const made = document.createElement(name);
    made.classList.add(...classes);
    made.append(...((content as unknown[]).flat(Infinity) as (Node | string)[]));
    return made;
  }

  function say(id: string, text: string, tone = ''): void {
    if (byId(id).textContent !== text) Object.assign(byId(id), { textContent: text, className: tone });
  }

  async function act(path: string, body: object, meanwhile = ''): Promise<void> {
    say('message', meanwhile);
    try {
      const response = await fetch(path, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        body: JSON.stringify(body),
      });
      say('message', (await response.json()).message, response.ok ? '' : 'bad');
    } catch {
      say('message', 'The dashboard has stopped. Run "cookieferry dashboard" again.', 'bad');
    }
  }

  /** `subject` tells a screen reader which row's button this is, and finds the button again after a redraw. */
  function button(spec: string, label: string, subject: string, press: () => void): HTMLElement {
    return Object.assign(element(spec, label), { ariaLabel: `${label}: ${subject}`, onclick: press });
  }

  function span(time: string): string {
    const minutes = Math.round(Math.abs(Date.parse(time) - Date.now()) / 60_000);
    if (minutes < 60) return minutes === 0 ? 'under a minute' : `${minutes} min`;
    return minutes < 48 * 60
      ? `${Math.floor(minutes / 60)} h ${minutes % 60} min`
      : `${Math.round(minutes / 1440)} days`;
  }

  /** Redraws only on a change, and keeps the keyboard where it was. */
  function show(id: string, headings: string[], rows: Content[][], ...whenEmpty: Content[]): void {
    const head = element(
      'thead',
      element(
        'tr',
        headings.map((heading) => element('th', heading)),
      ),
    );
    const body = element(
      'tbody',
      rows.map((row) =>
        element(
          'tr',
          row.map((cell) => element('td', cell)),
        ),
      ),
    );
    const next = rows.length > 0 ? element('table', head, body) : element('p.soft', whenEmpty);
    const place = byId(id);
    if (place.firstChild?.isEqualNode(next)) return;
    const focused = place.contains(document.activeElement) ? document.activeElement?.ariaLabel : undefined;
    place.replaceChildren(next);
    if (focused)
      (
        [...place.querySelectorAll('button')].find(({ ariaLabel }) => ariaLabel === focused) ?? byId(`${id}-title`)
      ).focus();
  }

  function showRequests({ requests, daemons }: Overview): void {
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
        span(expiresAt),
        [status === 'pending' ? approve : element('span.tag', 'signing in'), deny],
      ];
    });
    const hint = daemons.source
      ? ['When an agent on one of your sinks needs a login, it asks here.']
      : ['To receive them, run ', element('code', 'cookieferry source --watch'), '.'];
    show('requests', ['Site', 'Asked by', 'User', 'Expires in', ''], rows, 'None are waiting. ', hint);
    document.title = requests.length > 0 ? `(${requests.length}) cookieferry` : 'cookieferry';
  }

  function showSessions({ sessions, consent }: Overview): void {
    const rows = sessions.map(
      ({ site, user, expiresAt: grantEnds, keptUntil, lastCheck, checkedBy, uses, sinks, from }) => {
        const expiresAt = keptUntil ?? grantEnds;
        const places = [
          ...from.map((name) => element('span.tag', `from ${name}`)),
          ...sinks.map(({ name, queued }) =>
            element(queued ? 'span.tag.warn' : 'span.tag', queued ? `${name} (queued)` : name),
          ),
        ];
        const left = element(Date.parse(expiresAt) - Date.now() < 3_600_000 ? 'span.warn' : 'span', span(expiresAt));
        const signOut = button('button', 'Sign out', `${site} as ${user}`, () => act('/logout', { site, user }));
        return [
          element('b', site),
          user,
          [left, keptUntil ? element('small', checkedBy ? `kept, and checked by ${checkedBy}` : 'kept') : ''],
          lastCheck
            ? [
                element(lastCheck.status === 'ok' ? 'span.good' : 'span.warn', lastCheck.status.replace('_', ' ')),
                element('small', `${span(lastCheck.at)} ago`),
              ]
            : element('span.soft', 'never'),
          [
            places.length > 0 ? places : element('span.soft', 'this machine only'),
            uses.map(({ peer, count, at }) =>
              element('small', `${peer}: ${count} ${count === 1 ? 'use' : 'uses'}, the last ${span(at)} ago`),
            ),
          ],
          signOut,
        ];
      },
    );
    const hint = consent
      ? ['Enter a site below, and sign in by hand in the window that opens.']
      : ['First run ', element('code', 'cookieferry consent grant'), ', then enter a site below.'];
    show('sessions', ['Site', 'User', 'Time left', 'Last check', 'Held by', ''], rows, 'None yet. ', hint);
  }

  function showEnded({ ended }: Overview): void {
    const why = {
      expired: 'Its time ran out.',
      signed_out: 'It was signed out.',
      ended_by_site: 'The site no longer accepts it.',
      left_with_sink: 'Only here. A sink keeps it alive, and gives it back at the next sync.',
    };
    const rows = ended.map((one) => [element('b', one.site), one.user, `${span(one.at)} ago`, why[one.why]]);
    (byId('ended').parentElement as HTMLElement).hidden = rows.length === 0;
    show('ended', ['Site', 'User', 'When', 'Why'], rows);
  }

  function showPeers({ peers }: Overview): void {
    const rows = peers.map(({ name, role, url = '', lastSyncAt, backlog, connected, error }) => {
      const fine = role === 'sink' ? backlog === 0 : connected;
      const state =
        role === 'sink' ? (fine ? 'up to date' : `${backlog} queued`) : fine ? 'connected' : 'not connected';
      return [
        [element('b', name), element('small', url)],
        role,
        lastSyncAt ? `${span(lastSyncAt)} ago` : 'never',
        [element(fine ? 'span.good' : 'span.warn', state), element('small', error ?? '')],
      ];
    });
    show(
      'peers',
      ['Name', 'Role', 'Last sync', 'Backlog'],
      rows,
      'None are paired. To use your sessions on another machine, run ',
      element('code', 'cookieferry pair --as source'),
      '.',
    );
  }

  /** Redrawn only when a server or a secret changes, which spares what is being typed. */
  function showServers({ servers }: Overview): void {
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

  function showAudit(): void {
    const rows = records.map(({ time, event, outcome, actor, user = '', site = '', url, peer = '' }) => {
      const when = new Date(time).toLocaleString(undefined, {
        month: 'short',
        day: 'numeric',
        hour: '2-digit',
        minute: '2-digit',
        second: '2-digit',
      });
      return [
        element('span.soft', when),
        `${event}: ${outcome}`.replaceAll('_', ' '),
        url ?? site,
        user,
        peer || actor,
      ];
    });
    show(
      'audit',
      ['Time', 'Event', 'Site', 'User', 'With'],
      rows,
      'Nothing yet. Logins, syncs and page reads appear here as they happen.',
    );
  }

  const events = new EventSource(`/events?token=${token}`);
  events.onopen = () => {
    records = [];
    showAudit();
  };
  events.onerror = () => say('link', 'Not connected. Run "cookieferry dashboard" again.', 'bad');
  events.addEventListener('trouble', ({ data }) => say('link', JSON.parse(data), 'bad'));
  events.addEventListener('state', ({ data }) => {
    const state: Overview = JSON.parse(data);
    say('link', '● Live', 'good');
    (form.elements.namedItem('user') as HTMLInputElement).placeholder = state.user;
    for (const draw of [showRequests, showSessions, showEnded, showPeers, showServers]) draw(state);
  });
  events.addEventListener('audit', ({ data }) => {
    records = [...JSON.parse(data).reverse(), ...records].slice(0, MAX_RECORDS);
    showAudit();
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    void act('/login', Object.fromEntries(new FormData(form)), 'Sign in, in the browser window that is opening.');
  };
}
