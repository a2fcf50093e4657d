import * as z from 'zod';
import { count } from '../../base/text.js';
import { approve, deny } from '../../signin/approval/approval.js';
import { login } from '../../signin/window/login.js';
import { notesOn } from '../../signin/window/store-capture.js';
import { label, site } from '../../store/config/fields.js';
import { checked } from '../../store/config/settings.js';
import { parseUrl } from '../../store/session/reach/site.js';
import type { Home } from '../../store/vault/home.js';
import { describeProvider, watchProviders } from '../../store/vault/sessions/provider-news.js';
import { logout } from '../../store/vault/user-data.js';
import { pushChanges } from '../../sync/source/push.js';
import { knownServers } from '../../use/secrets/manifest.js';
import { setSecrets } from '../../use/secrets/store-secrets.js';

/** Does one thing for the person, and says how it went. */
type Action = (home: Home, body: Record<string, unknown>, signal: AbortSignal) => Promise<string>;

const text = (name: string, value: unknown) => checked(name, z.string(), value);
const asUser = (home: Home, user: unknown) => home.as({ user: checked('The user', label, user || home.scope.user) });

async function pushed(home: Home, done: string): Promise<string> {
  const away = (await pushChanges(home)).filter(({ ok }) => !ok).map(({ peer }) => peer);
  return away.length > 0 ? `${done} The change is queued for ${away.join(', ')}.` : done;
}

export const ACTIONS = new Map<string, Action>([
  [
    '/approve',
    async (home, { id }, signal) => {
      const outcome = await approve(home, text('The id', id), { signal });
      return outcome.status === 'approved'
        ? 'Approved. The login window is opening.'
        : (outcome.reason ?? 'Signed in.');
    },
  ],
  ['/deny', (home, { id }) => deny(home, text('The id', id)).then(() => 'Denied.')],
  [
    '/login',
    async (home, { url, user }, signal) => {
      const result = await login(asUser(home, user), {
        url: parseUrl(text('The address', url)),
        signal,
      });
      return pushed(
        home,
        [`${result.confirmed ? 'Signed in to' : 'Saved the state of'} ${result.site}.`, ...notesOn(result)].join(' '),
      );
    },
  ],
  [
    '/configure',
    (home, { id, values }) => {
      const server = knownServers(home).find((known) => known.id === id);
      const given = checked('The values', z.record(z.string(), z.string()), values);
      const filled = (server?.secrets ?? []).flatMap(({ name }) => (given[name] ? [[name, given[name]] as const] : []));
      return pushed(
        home,
        [`Stored ${count(filled.length, 'secret')}.`, ...setSecrets(home, server?.id, new Map(filled))].join(' '),
      );
    },
  ],
  [
    '/logout',
    (home, body) => {
      const name = checked('The site', site, body.site);
      const owner = asUser(home, body.user);
      const news = watchProviders(owner, name);
      logout(owner, name);
      const notes = news().map((one) => describeProvider(one, home.clock()));
      return pushed(home, [`Signed out of ${name}.`, ...notes].join(' '));
    },
  ],
]);
