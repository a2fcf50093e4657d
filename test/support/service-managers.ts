// Scripts that stand in for systemctl and launchctl. Each starts what the service's file says, once, and tells what became of it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { orUndefined } from '../../src/base/errors.js';
import { tempDir } from './homes.js';

const COMMON = `echo "$*" >> calls
launch() { rm -f ended; ( "$@" >log 2>&1 & echo $! >pid; wait $!; echo $? >ended; rm pid ) </dev/null >/dev/null 2>&1 & until [ -e pid -o -e ended ]; do :; done; }
halt() { while [ -e pid ]; do kill "$(cat pid)"; sleep 0.1; done; rm -f ended; }`;

const SCRIPTS = {
  systemctl: `case $2 in
    "$FAILS") exit 1;;
    is-active) [ -e ended ] && echo activating; [ -e pid ];;
    show) [ -e pid ] && echo "MainPID=$(cat pid)"; [ -e ended ] && printf 'ExecMainCode=1\\nExecMainStatus=%s\\n' "$(cat ended)"; true;;
    restart) eval "set -- $(sed -n 's/^ExecStart=//p' "$HOME/.config/systemd/user/$3")"; launch $WRAPPER "$@";;
    disable) halt;;
  esac`,
  // `bootout` returns while the job is still there, and `bootstrap` refuses a job that is.
  launchctl: `case "$1 $2" in
    bootstrap*) [ -e job ] && { echo 'Bootstrap failed: 5: Input/output error' >&2; exit 5; }
      touch job; launch $WRAPPER $(sed -n '/<array>/,/<\\/array>/s/.*<string>\\(.*\\)<.*/\\1/p' "$3");;
    bootout*) (sleep 0.7; halt; rm job) >/dev/null 2>&1 & ;;
    *cookieferry*) [ -e pid ] && printf '\\tpid = %s\\n' "$(cat pid)"; [ -e ended ] && printf '\\tlast exit code = %s\\n' "$(cat ended)"; [ -e job ];;
  esac`,
};

/** `FAILS` names a verb of systemctl that fails, and `WRAPPER` a program that is given the service's command. */
export function standInManager(name) {
  const bin = tempDir();
  writeFileSync(join(bin, name), `#!/bin/sh\ncd "${bin}"\n${COMMON}\n${SCRIPTS[name]}\n`, { mode: 0o755 });
  const read = (file) => readFileSync(join(bin, file), 'utf8');
  const kill = () => void orUndefined(() => process.kill(Number(read('pid')) || Number.NaN, 'SIGKILL'));
  onTestFinished(kill);
  return { env: { HOME: tempDir(), PATH: `${bin}:${process.env.PATH}` }, calls: () => read('calls'), kill };
}
