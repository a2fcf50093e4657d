import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { desktop, greetHost, put } from '../../support/extension-install.js';
import { gatedSite } from '../../support/servers.js';

/** A person whose default browser only notes the address that it is given. */
async function withBrowser() {
  const person = desktop({ env: { CONSENT_GRANT: 'session_capture', DISPLAY: ':none' } });
  const note = join(person.HOME, 'opened');
  for (const name of ['xdg-open', 'open']) put(join(person.HOME, 'bin', name), `#!/bin/sh\nprintf %s "$1" > '${note}'`);
  const site = await gatedSite();
  const opened = () => (existsSync(note) ? readFileSync(note, 'utf8') : undefined);
  const login = (flags = [], env = {}) =>
    person.start(['login', `${site.origin}/a?b=c&d`, '--own-browser', '--json', ...flags], { env });
  return { person, site, opened, login };
}

async function waiting(...flags) {
  const { person, site, opened, login } = await withBrowser();
  await person.install();
  const command = login(flags);
  await expect.poll(opened).toBe(`${site.origin}/a?b=c&d`);
  const host = await greetHost(person.launcher());
  expect(host.overview.requests).toMatchObject([{ site: site.host }]);
  return { person, site, command, host, request: host.overview.requests[0].id };
}

const outcomeOf = async ({ done }) => JSON.parse((await done).stdout);

it('fails at once, with the cure, where nobody could press Share', async () => {
  const { person, opened, login } = await withBrowser();
  const notInstalled = { reason: 'no_extension', message: expect.stringMatching(/cookieferry extension install$/) };
  expect(await outcomeOf(login())).toMatchObject(notInstalled);
  await person.install();
  expect(await outcomeOf(login([], { DISPLAY: '', SSH_CONNECTION: 'far' }))).toMatchObject({ reason: 'no_display' });
  await desktop({ HOME: person.HOME }).install();
  expect([await outcomeOf(login()), opened()]).toMatchObject([notInstalled, undefined]);
});

it('opens the default browser, and ends when the site is shared, for the user and the time that were asked for', async () => {
  const { site, command, host, request } = await waiting('--user', 'work', '--keep', '7d');
  const { keep } = await host.call('offer', { url: site.origin, store: '0' });
  await host.share(site.origin, { request, keep });
  expect(await outcomeOf(command)).toMatchObject({
    status: 'captured',
    site: site.host,
    user: 'work',
    confirmed: true,
    keptUntil: expect.any(String),
  });
});

it('ends when the request is denied in the popup', async () => {
  const { command, host, request } = await waiting();
  await host.call('deny', { request });
  expect(await outcomeOf(command)).toMatchObject({ reason: 'aborted' });
});

it('takes its request off the badge when it is cancelled', async () => {
  const { person, command } = await waiting();
  await command.stop('SIGINT');
  expect((await greetHost(person.launcher())).overview.requests).toEqual([]);
});
