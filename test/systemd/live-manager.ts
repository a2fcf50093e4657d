// A real `systemd --user`, for an account that exists only in namespaces and a cgroup that the test makes.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { CLI, runProgram, startProgram } from '../support/cli.js';
import { tempDir } from '../support/homes.js';
import { need, needProgram } from '../support/needs.js';

const UID = 61_234;
const RUNTIME = `/run/user/${UID}`;
const NAMESPACES = ['--mount', '--pid', '--ipc', '--cgroup'];
const AS_USER = ['setpriv', `--reuid=${UID}`, `--regid=${UID}`, '--clear-groups'];

/** Process 1 of the namespaces. It starts the manager again whenever that has been told to exit. */
const INIT = `set -e
mount -t tmpfs -o mode=755 tmpfs /run
mount -t cgroup2 cgroup2 /sys/fs/cgroup
mkdir -p /run/systemd/system ${RUNTIME}
chown ${UID} ${RUNTIME}
chmod 700 ${RUNTIME}
{ cat /etc/passwd; echo "ferry:*:${UID}:${UID}::$HOME:/bin/sh"; } > /run/passwd
chmod 644 /run/passwd
mount --bind /run/passwd /etc/passwd
echo prepared
while ${AS_USER.join(' ')} /lib/systemd/systemd --user; do :; done`;

function removeCgroup(path) {
  for (const entry of readdirSync(path, { withFileTypes: true }))
    if (entry.isDirectory()) removeCgroup(join(path, entry.name));
  rmdirSync(path);
}

function makeCgroup(name) {
  const tree = /^\S+ (\S+) cgroup2 /m.exec(readFileSync('/proc/mounts', 'utf8'))?.[1];
  need(tree, 'a cgroup2 tree');
  const path = join(tree, name);
  try {
    mkdirSync(path);
  } catch (error) {
    need(false, `a cgroup of its own, which the kernel refuses (${error.message})`);
  }
  onTestFinished(async () => {
    while (readFileSync(join(path, 'cgroup.events'), 'utf8').includes('populated 1')) await sleep(50);
    removeCgroup(path);
  }, 60_000);
  for (const file of ['.', 'cgroup.procs', 'cgroup.subtree_control', 'cgroup.threads'])
    chownSync(join(path, file), UID, UID);
  return path;
}

/** Starts the manager, or skips the test and says what is refused. All of it is gone when the test ends. */
export async function liveManager() {
  need(process.platform === 'linux' && process.getuid() === 0, 'root on Linux');
  for (const program of ['unshare', 'nsenter', 'pgrep', 'setpriv', 'systemctl', '/lib/systemd/systemd'])
    needProgram(program);
  const HOME = tempDir();
  chownSync(HOME, UID, UID);
  const cgroup = makeCgroup(`cookieferry-test-${basename(HOME)}`);
  const env = { HOME, XDG_RUNTIME_DIR: RUNTIME, PATH: `${HOME}/bin:/usr/sbin:/usr/bin:/sbin:/bin` };
  const unshare = ['unshare', ...NAMESPACES, '--fork', '--kill-child', '--mount-proc', 'sh', '-c', INIT];
  const outer = spawn('sh', ['-c', 'echo $$ > "$0/cgroup.procs" && exec "$@"', cgroup, ...unshare], {
    env: { ...env, PATH: '/usr/sbin:/usr/bin:/sbin:/bin' },
  });
  onTestFinished(() => void outer.kill('SIGKILL'));
  let said = '';
  outer.stderr.on('data', (text) => {
    said += text;
  });
  const ended = once(outer, 'close').then(() => false);
  const isPrepared = await Promise.race([once(outer.stdout, 'data'), ended]);
  need(isPrepared, `namespaces and mounts, which the kernel refuses (${said.trim()})`);

  const init = spawnSync('pgrep', ['--parent', String(outer.pid)], { encoding: 'utf8' }).stdout.trim();
  const inside = (words) => ['--target', init, ...NAMESPACES, ...AS_USER, ...words];
  const run = (...words) => runProgram('nsenter', inside(words), { env });
  const systemctl = async (...words) => (await run('systemctl', '--user', ...words)).stdout.trim();
  const hasBooted = async () => /running|degraded/.test(await systemctl('is-system-running'));
  await expect.poll(async () => outer.exitCode !== null || hasBooted()).toBe(true);
  need(outer.exitCode === null, `a kernel on which systemd starts (${said.trim()})`);
  need((await run(process.execPath, CLI, '--version')).code === 0, 'Node and this clone where any user may read them');

  /** Writes a file of the account's, by its path from the account's home. */
  async function write(path, text, mode = 0o600) {
    await run('mkdir', '-p', '-m', '700', join(HOME, path, '..'));
    writeFileSync(join(HOME, path), text, { mode });
    chownSync(join(HOME, path), UID, UID);
  }

  /** The CLI on a home of the account's, with the calls of `machine`. */
  async function machine(name, config) {
    const home = join(HOME, name);
    await write(`${name}/config.yaml`, JSON.stringify(config));
    const own = { env: { ...env, COOKIEFERRY_HOME: home, CONSENT_GRANT: 'session_capture' } };
    const words = (args) => inside([process.execPath, CLI, ...args]);
    const self = {
      home,
      start: (args) => startProgram('nsenter', words(args), own),
      run: (args, { input = '' } = {}) => runProgram('nsenter', words(args), { ...own, input }),
      async json(...args) {
        const { code, stdout, stderr } = await self.run(['--json', ...args]);
        if (code !== 0) throw new Error(`${args.join(' ')} exited ${code}: ${stderr}`);
        return JSON.parse(stdout);
      },
    };
    return self;
  }

  return {
    HOME,
    run,
    systemctl,
    write,
    machine,
    pidOf: (role) => systemctl('show', `cookieferry-${role}`, '--property=MainPID', '--value'),
    async restart() {
      const startedAt = () => systemctl('show', '--property=UserspaceTimestampMonotonic');
      const before = await startedAt();
      await systemctl('exit');
      await expect.poll(async () => !['', before].includes(await startedAt()) && hasBooted()).toBe(true);
    },
  };
}
