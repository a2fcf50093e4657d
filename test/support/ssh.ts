import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { CLI, machine, runProgram, startProgram } from './cli.js';
import { homeDir, tempDir, writeYaml } from './homes.js';
import { need, needProgram } from './needs.js';
import { freePort, pinned } from './servers.js';

const SSHD = '/usr/sbin/sshd';
const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : '');

/** The search on the server would find it. */
export function needNoGlobalCopy() {
  const isThere = ['/usr', '/usr/local', '/opt/homebrew'].some((prefix) => existsSync(`${prefix}/bin/cookieferry`));
  need(!isThere, 'a machine without a global cookieferry');
}

/**
 * A real OpenSSH server on loopback, and a laptop whose `ssh` knows it as "server". The user's home folder there is empty, and the PATH
 * of a remote command has Node and, unless `hasCli` is false, this build.
 */
export async function sshServer({ hasCli = true, laptopEnv = {}, settings = {} } = {}) {
  for (const name of [SSHD, 'ssh', 'ssh-keygen']) needProgram(name);
  const folder = tempDir();
  const at = (...names) => join(folder, ...names);
  const [userHome, port] = [at('user'), await freePort()];
  const home = join(userHome, '.config/cookieferry');
  for (const path of [at('bin'), at('remote-bin'), home]) mkdirSync(path, { recursive: true, mode: 0o700 });
  writeYaml(home, 'config', { network: pinned(), ...settings });
  symlinkSync(process.execPath, at('remote-bin/node'));
  if (hasCli) symlinkSync(CLI, at('remote-bin/cookieferry'));
  // As root, sshd insists on its empty folder.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });

  const makeKey = (name) => {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', at(name)]);
    return read(at(`${name}.pub`));
  };
  const [hostKey, userKey] = [makeKey('host-key'), makeKey('key')];
  const authorise = (options = '') => writeFileSync(at('authorized_keys'), `${options} ${userKey}`.trimStart());
  const knowAs = (key) => writeFileSync(at('known_hosts'), key && `[127.0.0.1]:${port} ${key}`);
  authorise();
  knowAs(hostKey);
  writeFileSync(
    at('sshd_config'),
    `ListenAddress 127.0.0.1:${port}
HostKey ${at('host-key')}
AuthorizedKeysFile ${at('authorized_keys')}
PidFile none
UsePAM no
StrictModes no
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
DisableForwarding yes
SetEnv HOME=${userHome} PATH=${at('remote-bin')}:/bin
`,
  );
  writeFileSync(
    at('ssh_config'),
    `Host *
HostName 127.0.0.1
Port ${port}
User ${userInfo().username}
IdentityFile ${at('key')}
IdentitiesOnly yes
UserKnownHostsFile ${at('known_hosts')}
GlobalKnownHostsFile none
`,
  );
  // ssh finds its settings through the password file and not through HOME, so the laptop's own adds them.
  const ssh = execFileSync('sh', ['-c', 'command -v ssh'], { encoding: 'utf8' }).trim();
  writeFileSync(
    at('bin/ssh'),
    `#!/bin/sh\nprintf '%s\\n' "$$ $*" >> ${at('calls')}\nexec ${ssh} -F ${at('ssh_config')} "$@"\n`,
    { mode: 0o755 },
  );

  let sshd;
  async function start() {
    sshd = startProgram(SSHD, ['-D', '-e', '-f', at('sshd_config')]);
    await sshd.waitFor(/Server listening/);
  }
  await start();
  const laptop = machine(homeDir(settings), {
    PATH: `${at('bin')}:${process.env.PATH}`,
    CONSENT_GRANT: 'session_capture',
    ...laptopEnv,
  });
  /** The `ssh` processes that the laptop has started. */
  const calls = () =>
    [...read(at('calls')).matchAll(/^(\d+) (.*)$/gm)].map(([, pid, words]) => ({ pid: Number(pid), words }));
  return {
    at,
    userHome,
    hostKey,
    laptop,
    server: machine(home),
    calls,
    authorise,
    knowAs,
    makeKey,
    start,
    /** Refuses new connections. */
    stop() {
      sshd.child.kill();
      return new Promise((done) => sshd.child.once('exit', done));
    },
    pair: (...flags) => laptop.json('pair', '--ssh', 'server', '--name', 'laptop', ...flags),
    onServer: (command) => runProgram(at('bin/ssh'), ['server', command]),
    configure: (line) => appendFileSync(at('ssh_config'), `${line}\n`),
    /** Has every remote command begin with these lines of shell, as a start-up file does. */
    startUpWith(lines) {
      writeFileSync(at('start-up'), `${lines}\neval "$SSH_ORIGINAL_COMMAND"\n`);
      authorise(`command="sh ${at('start-up')}"`);
    },
    async watch(env = {}) {
      const watcher = laptop.start(['source', '--watch'], { env });
      await watcher.waitFor(/"connected"|"retrying"/);
      return watcher;
    },
  };
}
