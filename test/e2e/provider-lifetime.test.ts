import { expect, it } from 'vitest';
import { machine } from '../support/cli.js';
import { homeDir } from '../support/homes.js';
import { startScreen } from '../support/screen.js';
import { redirect, serve } from '../support/servers.js';

it('prints the lifetime that a provider really has after each login', async () => {
  // One server plays every site. It is the window's proxy.
  const sites = await serve({
    '*': ({ headers: { host }, path, cookies }) => {
      const sid = `sid=token-of-${host}; Path=/; HttpOnly`;
      if (!host.endsWith('.test')) return { status: 502 };
      if (path.startsWith('/authorize/')) return redirect(`http://${path.split('/')[2]}/callback`, sid);
      if (path === '/callback') return redirect('/home', sid);
      return cookies.sid
        ? '<h1>Members only</h1><a href="/logout">Log out</a>'
        : redirect(`http://idp.test/authorize/${host}`);
    },
  });
  const { env } = await startScreen();
  const laptop = machine(homeDir(), { ...env, HTTP_PROXY: sites.origin, CONSENT_GRANT: 'session_capture' });
  const login = async (site, ...flags) =>
    (await laptop.run(['login', `http://${site}/`, '--also', 'idp.test', '--until', '*/home', ...flags])).output;
  const provider =
    /Also kept idp.test: 1 cookie, kept for 90 days\.\n.*idp.test stays for 90 days, as long as wiki.test/;

  const first = await login('wiki.test', '--keep', '90d');
  expect(first).toMatch(provider);
  expect(first).toContain('Signed in to wiki.test: 1 cookie, kept for 90 days.');
  const second = await login('tickets.test');
  expect(second).toMatch(provider);
  expect(second).toContain('Signed in to tickets.test: 1 cookie, good for 24 hours.');
});
