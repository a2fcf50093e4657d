import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { freePort } from '../support/servers.js';
import { MEMBERS_WORD, PASSWORD, PYTHON, USER } from './stage.js';

const sha1 = (text) => createHash('sha1').update(text).digest('hex');

export async function jupyter({ port, path, write, serve }) {
  write(`books/${MEMBERS_WORD}.txt`, '');
  const settings = {
    ip: '127.0.0.1',
    port,
    allow_root: 'True',
    open_browser: 'False',
    notebook_dir: path('books'),
    cookie_secret_file: path('signing-key'),
    password: `sha1:brine:${sha1(`${PASSWORD}brine`)}`,
  };
  const flags = Object.entries(settings).map(([name, value]) => `--NotebookApp.${name}=${value}`);
  const restart = await serve(PYTHON, ['-m', 'notebook', ...flags]);
  return { login: '/', members: '/tree', endSessions: () => restart(() => rmSync(path('signing-key'))) };
}

/** Its web interface with no daemon behind it. A member sees the list of daemons to connect to. */
export async function deluge({ directory, port, language, write, serve }) {
  const configure = (name, file, body) => write(name, JSON.stringify({ file, format: 1 }) + JSON.stringify(body));
  const password = { pwd_salt: 'brine', pwd_sha1: sha1(`brine${PASSWORD}`) };
  const reset = () => configure('web.conf', 2, { ...password, language, first_login: false, sessions: {} });
  reset();
  configure('hostlist.conf', 3, { hosts: [['0'.repeat(32), '127.0.0.1', await freePort(), MEMBERS_WORD, '']] });
  const listening = ['--interface=127.0.0.1', `--port=${port}`];
  const restart = await serve(PYTHON, ['/usr/bin/deluge-web', '--do-not-daemonize', '-c', directory, ...listening]);
  return {
    login: '/',
    members: '/',
    afterRefusal: (page) => page.locator('.x-window-dlg button:visible').first().click(),
    endSessions: () => restart(reset),
  };
}

export async function django({ directory, port, language, path, write, run, serve }) {
  await run(PYTHON, ['-m', 'django', 'startproject', 'harbour', directory]);
  write('local.py', `from harbour.settings import *\nLANGUAGE_CODE = '${language}'\n`);
  const env = { DJANGO_SETTINGS_MODULE: 'local' };
  const manage = (...args) => run(PYTHON, [path('manage.py'), ...args], { env });
  const users = 'from django.contrib.auth.models import User';
  await manage('migrate');
  await manage(
    'shell',
    '-c',
    `${users}; User.objects.create_superuser('${USER}', '', '${PASSWORD}', first_name='A', last_name='${MEMBERS_WORD}')`,
  );
  await serve(PYTHON, [path('manage.py'), 'runserver', '--noreload', `127.0.0.1:${port}`], { env });
  return {
    login: '/admin/',
    members: '/admin/auth/user/',
    userField: '[name=username]',
    endSessions: () =>
      manage('shell', '-c', 'from django.contrib.sessions.models import *; Session.objects.all().delete()'),
  };
}
