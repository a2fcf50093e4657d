import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../support/servers.js';
import { MEMBERS_WORD, npmFile, PASSWORD, USER } from './stage.js';

export async function tiddlywiki({ directory, port, write, serve }) {
  write('tiddlywiki.info', {
    plugins: ['tiddlywiki/filesystem', 'tiddlywiki/tiddlyweb'],
    themes: ['tiddlywiki/vanilla'],
  });
  write('tiddlers/first.tid', `title: GettingStarted\n\nThe ${MEMBERS_WORD} lies at the north quay.`);
  const settings = ['host=127.0.0.1', `port=${port}`, `username=${USER}`, `password=${PASSWORD}`];
  await serve(process.execPath, [npmFile('tiddlywiki/tiddlywiki.js'), directory, '--listen', ...settings]);
  return { login: '/', members: '/', usesHttpAuth: true };
}

export async function openid({ origin, serve }) {
  const server = join(import.meta.dirname, 'sign-on-server.mjs');
  const issuer = `http://localhost:${await freePort()}`;
  const restart = await serve(process.execPath, [server, origin, issuer, PASSWORD, MEMBERS_WORD]);
  return {
    login: '/berths',
    members: '/berths',
    open: '/',
    userField: '[name=login]',
    afterPassword: (page) => page.getByRole('button', { name: 'Continue' }).click(),
    endSessions: () => restart(),
  };
}

export async function nodeRed({ directory, port, path, write, run, serve }) {
  const hashing = `console.log(require(${JSON.stringify(npmFile('bcryptjs'))}).hashSync('${PASSWORD}', 6))`;
  const user = { username: USER, password: await run(process.execPath, ['-e', hashing]), permissions: '*' };
  const settings = {
    uiHost: '127.0.0.1',
    uiPort: port,
    flowFile: write('flows.json', [{ id: 'one', type: 'tab', label: MEMBERS_WORD }]),
    adminAuth: { type: 'credentials', users: [user] },
    // The palette manager would fetch its catalogue from the internet.
    externalModules: { palette: { allowInstall: false } },
    editorTheme: { tours: false },
  };
  write('settings.js', `module.exports = ${JSON.stringify(settings)};`);
  const restart = await serve(process.execPath, [npmFile('node-red/red.js'), '--userDir', directory]);
  return {
    login: '/',
    members: '/',
    userField: '#node-dialog-login-username',
    endSessions: () => restart(() => rmSync(path('.sessions.json'), { force: true })),
  };
}
