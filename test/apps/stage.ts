// What an application needs in order to run: a folder, a port on loopback, and servers that end with the test.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { runProgram, startProgram } from '../support/cli.js';
import { tempDir } from '../support/homes.js';
import { freePort } from '../support/servers.js';

export const USER = 'harbourmaster';
export const PASSWORD = 'slack-Water-4071';
/** A word that only a member sees. */
export const MEMBERS_WORD = 'Kittiwake';
export const PYTHON = '/usr/bin/python3';

export const npmFile = (path) => join(import.meta.dirname, 'node_modules', path);

export async function newStage(language) {
  const [directory, port] = [tempDir(), await freePort()];
  const origin = `http://127.0.0.1:${port}`;
  const path = (name) => join(directory, name);
  const answers = () => fetch(origin, { redirect: 'manual' }).then(Boolean, () => false);

  function write(name, content) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), typeof content === 'string' ? content : JSON.stringify(content));
    return path(name);
  }

  async function run(command, args, { env = {}, ...options } = {}) {
    const { code, stdout, output } = await runProgram(command, args, { env: { HOME: directory, ...env }, ...options });
    if (code !== 0) throw new Error(`The application could not be set up, because ${command} failed:\n${output}`);
    return stdout.trim();
  }

  /** Returns a function that stops the server, does something, and starts it again. */
  async function serve(command, args, { env = {}, cwd = directory } = {}) {
    let server;
    const start = async () => {
      server = startProgram(command, args, { env: { HOME: directory, ...env }, cwd });
      await expect.poll(answers, { message: `${command} did not start` }).toBe(true);
    };
    await start();
    return async (meanwhile = () => {}) => {
      await server.stop('SIGKILL');
      meanwhile();
      await start();
    };
  }

  /** Returns a function that ends every PHP session. */
  async function servePhp(root, env = {}) {
    const sessions = dirname(write('php-sessions/.keep', ''));
    const settings = [`session.save_path=${sessions}`, 'display_errors=0', 'opcache.enable_cli=1', 'allow_url_fopen=0'];
    await serve('php', [...settings.flatMap((one) => ['-d', one]), '-q', '-S', `127.0.0.1:${port}`, '-t', root], {
      env,
    });
    return () => readdirSync(sessions).map((name) => rmSync(join(sessions, name)));
  }

  /** A MariaDB with the database `harbour`, which the user owns. */
  async function startDatabase() {
    const [socket, databasePort] = [path('db.sock'), await freePort()];
    const common = ['--no-defaults', `--datadir=${path('db')}`, '--innodb-log-file-size=8M'];
    if (process.getuid() === 0) common.push('--user=root');
    await run('mariadb-install-db', [...common, '--skip-test-db', '--auth-root-authentication-method=normal']);
    const listening = [`--socket=${socket}`, `--port=${databasePort}`, '--bind-address=127.0.0.1'];
    await startProgram('/usr/sbin/mariadbd', [...common, ...listening, '--skip-name-resolve']).waitFor(
      /ready for conn/,
    );
    const sql = (input) => run('mariadb', ['--no-defaults', '--user=root', `--socket=${socket}`], { input });
    await sql(`create database harbour; grant all on harbour.* to ${USER}@'127.0.0.1' identified by '${PASSWORD}'`);
    return { address: `127.0.0.1:${databasePort}`, sql };
  }

  return { language, directory, port, origin, path, write, run, serve, servePhp, startDatabase };
}
