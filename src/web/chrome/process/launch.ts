import { spawn } from 'node:child_process';
import { basename } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { within } from '../../../base/async.js';
import { atExit } from '../../../base/exit.js';
import { utf8Locale, windowFlags } from '../../../base/os/browser-programs.js';
import { isRoot } from '../../../base/os/ownership.js';
import { endTree, OWN_TREE } from '../../../base/os/processes.js';
import { sandboxFolderOf } from '../../../base/os/sandboxes.js';
import { makeScratch } from '../../../base/scratch.js';
import { SECOND } from '../../../base/time.js';
import { type Environment, type Settings, withoutSecrets } from '../../../store/config/settings.js';
import { extraAuthorities } from '../../net/trust.js';
import { type Cdp, PipeCdp } from '../cdp.js';
import { authoritiesOutOfReach, DEBUGGING_FORBIDDEN, launchFailure } from './failures.js';
import { requireBrowser } from './find.js';
import { prepareProfile } from './profile.js';
import { findWrittenProfile, type WrittenProfile } from './sandbox.js';

const START_TIMEOUT_MS = 40 * SECOND;
/** Chrome puts a socket 46 characters below TMPDIR, and a socket's path has room for 103. */
const MAX_TMPDIR_LENGTH = 56;

const QUIET = [
  '--no-first-run',
  '--no-default-browser-check',
  '--disable-background-networking',
  '--disable-component-update',
  // Chrome still asks Google for accounts and for components. It refuses port 1 by itself, so these addresses stop that.
  '--gaia-url=https://localhost:1',
  '--component-updater=url-source=https://localhost:1',
  '--disable-sync',
  '--disable-extensions',
  '--disable-default-apps',
  '--disable-breakpad',
  '--disable-domain-reliability',
  '--disable-search-engine-choice-screen',
  '--password-store=basic',
  '--use-mock-keychain',
];
const DISABLED_FEATURES = [
  'Translate',
  'MediaRouter',
  'OptimizationHints',
  'AutofillServerCommunication',
  'NetworkTimeServiceQuerying',
  // Chrome would load its address bar's popups as web pages for each window, which costs more than all the rest of its start.
  'WebUIOmniboxPopup',
  'WebUIOmniboxAimPopup',
  'WebUIOmniboxFullPopup',
  'PreloadTopChromeWebUI',
  // On macOS, a Chrome that is killed would leave a copy of its app behind.
  'MacAppCodeSignClone',
];

/** UDP would go around a proxy. */
export const PROXIED_ONLY = ['--disable-quic', '--webrtc-ip-handling-policy=disable_non_proxied_udp'];

export interface Browser {
  cdp: Cdp;
  /** Ends every process and removes the profile. Gives a warning if that removal cannot be confirmed. */
  close(): Promise<string | undefined>;
}

export interface LaunchOptions {
  settings: Pick<Settings, 'browser' | 'network'>;
  env: Environment;
  args: string[];
}

export type Launcher = (options: LaunchOptions) => Promise<Browser>;

/** Starts Chrome on a fresh 0700 profile. If this process is killed, Chrome exits as its pipe closes. */
export const launchBrowser: Launcher = async ({ settings, env, args }) => {
  const path = requireBrowser(settings.browser.path, env);
  const authorities = extraAuthorities(settings.network);
  const sandbox = sandboxFolderOf(path, env);
  const profile = makeScratch('profile', sandbox);
  prepareProfile(profile.path, authorities);
  const flags = [
    `--user-data-dir=${profile.path}`,
    '--remote-debugging-pipe',
    ...QUIET,
    `--disable-features=${DISABLED_FEATURES}`,
    // Chrome's sandbox refuses to run as root.
    ...(isRoot() ? ['--no-sandbox'] : []),
    ...(args.includes('--headless') ? [] : windowFlags(env)),
    ...args,
    ...settings.browser.args,
  ];
  const inProfile = {
    BREAKPAD_DUMP_LOCATION: profile.path,
    ...(profile.path.length <= MAX_TMPDIR_LENGTH && { TMPDIR: profile.path }),
  };
  const runs: Run[] = [];
  const start = async () => {
    const variables = { ...withoutSecrets(env), ...inProfile, ...utf8Locale(env) };
    const run = await startChrome(path, withListsJoined(flags), variables, profile.path, sandbox !== undefined);
    runs.push(run);
    return run;
  };
  const close = async () => {
    await Promise.all(runs.toReversed().map(({ end }) => end()));
    profile.remove();
    return runs.at(-1)?.written?.isErased
      ? undefined
      : `The browser kept its profile where cookieferry cannot reach, so its removal is not confirmed. It holds your login: delete the folder ${basename(profile.path)} in the browser's own temporary folder.`;
  };
  const first = await start();
  const hidden = first.hasAnswered ? first.written?.hidden : undefined;
  // Only a running browser shows where its own /tmp is, and it reads the authorities and preferences only as it starts.
  if (hidden) {
    first.kill();
    hidden.replaceWithOurs();
  }
  const { cdp, hasAnswered, lastWords, written } = hidden ? await start() : first;
  const lacksAuthorities = settings.network.caFile && hidden && written?.hidden?.place !== hidden.place;
  if (hasAnswered && !lacksAuthorities) return { cdp, close };
  await close();
  throw hasAnswered ? authoritiesOutOfReach(path) : launchFailure(path, lastWords());
};

/** One start of the browser. */
interface Run {
  cdp: Cdp;
  hasAnswered: boolean;
  written: WrittenProfile | undefined;
  lastWords(): string;
  kill(): void;
  /** Kills it, and erases the profile that it wrote. */
  end(): Promise<unknown>;
}

async function startChrome(
  path: string,
  flags: string[],
  env: Environment,
  profile: string,
  isSandboxed: boolean,
): Promise<Run> {
  const child = spawn(path, flags, { env, ...OWN_TREE, stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'] });
  let lastWords = '';
  const forbidden = new Promise<undefined>((resolve) =>
    child.stderr?.on('data', (chunk) => {
      lastWords = (lastWords + chunk).slice(-8000);
      if (DEBUGGING_FORBIDDEN.test(lastWords)) resolve(undefined);
    }),
  );
  const exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
  let written: WrittenProfile | undefined;
  const erase = atExit(() => written?.erase());
  const kill = atExit(() => {
    endTree(child);
    for (const stream of child.stdio) stream?.destroy();
  });
  const cdp = new PipeCdp(child.stdio[3] as Writable, child.stdio[4] as Readable);
  const started = await within(START_TIMEOUT_MS, Promise.race([cdp.send('Browser.getVersion'), forbidden])).catch(
    () => undefined,
  );
  written = findWrittenProfile(profile, isSandboxed);
  return {
    cdp,
    hasAnswered: Boolean(started),
    written,
    lastWords: () => lastWords,
    kill,
    end() {
      kill();
      erase();
      return exited;
    },
  };
}

/** Chrome heeds only the last of a repeated flag, so the user's list would otherwise replace ours. */
function withListsJoined(flags: string[]): string[] {
  return ['--disable-features=', '--host-resolver-rules='].reduce((all, prefix) => {
    const lists = all.filter((flag) => flag.startsWith(prefix)).map((flag) => flag.slice(prefix.length));
    return lists.length < 2 ? all : [prefix + lists.join(), ...all.filter((flag) => !flag.startsWith(prefix))];
  }, flags);
}
