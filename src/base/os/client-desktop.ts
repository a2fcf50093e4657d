// How a server that an MCP client starts finds the desktop. Its settings were written at an earlier desktop login, and
// the display, the X authority file and some session buses get new names at each.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pickVariables } from '../environment.js';
import { orUndefined } from '../errors.js';
import { hasDisplay, managersDesktop } from './display.js';
import { isKeychainAddressLasting } from './keychain.js';
import { isOwnFile } from './ownership.js';

type Variables = NodeJS.ProcessEnv;

const SCREEN = ['DISPLAY', 'XAUTHORITY', 'WAYLAND_DISPLAY', 'XDG_SESSION_TYPE'];
const BUS = 'DBUS_SESSION_BUS_ADDRESS';
/** Under these names, what was true when the settings were written cannot hide what the client passes on now. */
const LAST = 'COOKIEFERRY_LAST_';
const MAX_ANCESTORS = 8;
const FIRST_X_PORT = 6000;
/** `mkstemp` ends a name with this many random characters. */
const RANDOM_LETTERS = 6;

const textOf = (path: string) => orUndefined(() => readFileSync(path, 'utf8')) ?? '';
const statOf = (path: string) => orUndefined(() => statSync(path));

/** Undefined where the list of sockets cannot be read. */
const hasAbstractSocket = (name: string) =>
  orUndefined(() => readFileSync('/proc/net/unix', 'utf8').includes(` @${name}\n`));

/** A bus at a fixed path gets a new id each time that it starts, and refuses an address with the old one. */
const withoutBusId = (address: string) => address.replace(/,guid=\w+/g, '');

/** The desktop's variables as a client's settings should hold them. */
export function desktopSettings(env: Variables): Record<string, string> {
  const all = pickVariables(env, [...SCREEN, BUS, 'XDG_RUNTIME_DIR']);
  const passing = [...SCREEN, ...(isKeychainAddressLasting(env) ? [] : [BUS])];
  return Object.fromEntries(
    Object.entries(all).map(([name, value]) => [
      passing.includes(name) ? LAST + name : name,
      name === BUS ? withoutBusId(value) : value,
    ]),
  );
}

/** The variables of the nearest process above this one that has what is wanted. A client passes on few of its own. */
function fromClient(isWanted: (env: Variables) => boolean): Variables {
  for (let pid = process.ppid, depth = 0; pid > 1 && depth < MAX_ANCESTORS; depth++) {
    const pairs = textOf(`/proc/${pid}/environ`).split('\0');
    const found = pickVariables(Object.fromEntries(pairs.map((pair) => pair.split(/=(.*)/s, 2))), [...SCREEN, BUS]);
    if (isWanted(found)) return found;
    pid = Number(/^PPid:\s*(\d+)/m.exec(textOf(`/proc/${pid}/status`))?.[1]);
  }
  return {};
}

/** A display on another host cannot be looked at, and counts as there. */
function isXServerThere(display: string): boolean {
  const [, host, number] = /^(.*):(\d+)(?:\.\d+)?$/.exec(display) ?? [];
  if (host === 'localhost') {
    const port = (FIRST_X_PORT + Number(number)).toString(16);
    return new RegExp(`:${port} 0+:0000 0A `, 'i').test(textOf('/proc/net/tcp') + textOf('/proc/net/tcp6'));
  }
  if (host !== '' && host !== 'unix') return true;
  const path = `/tmp/.X11-unix/X${number}`;
  const socket = statOf(path);
  // Yesterday's number may be the login screen's today.
  return socket ? isOwnFile(socket) || socket.uid === 0 : (hasAbstractSocket(path) ?? true);
}

function isScreenThere(screen: Variables, runtimeFolder = ''): boolean {
  const { DISPLAY, XAUTHORITY, WAYLAND_DISPLAY } = screen;
  const files = [XAUTHORITY, WAYLAND_DISPLAY && resolve(runtimeFolder, WAYLAND_DISPLAY)];
  return hasDisplay(screen) && files.every((path) => !path || statOf(path)) && (!DISPLAY || isXServerThere(DISPLAY));
}

/** The newest file of this user's that differs from an authority file only in its random ending. */
function successorOf(path: string): string | undefined {
  const [folder, name] = [dirname(path), basename(path)];
  const stem = name.slice(0, -RANDOM_LETTERS);
  if (!/\w[._-]$/.test(stem)) return undefined;
  return (orUndefined(() => readdirSync(folder)) ?? [])
    .filter((other) => other.length === name.length && other.startsWith(stem))
    .flatMap((other) => {
      const stat = statOf(join(folder, other));
      return stat && isOwnFile(stat) ? { path: join(folder, other), time: stat.mtimeMs } : [];
    })
    .sort((a, b) => b.time - a.time)[0]?.path;
}

/**
 * The environment with a screen that is there now: its own, the one that the settings noted, the client's or the service
 * manager's. A server that was never told of a screen looks for none. `managerEnv` gives the variables for asking.
 */
export function withClientsScreen(env: Variables, managerEnv: () => Variables): Variables {
  const last = Object.fromEntries(SCREEN.map((name) => [name, env[LAST + name]]));
  const named = [env, last].filter(hasDisplay);
  if (process.platform !== 'linux' || !named[0]) return env;
  const [client, manager] = [fromClient(hasDisplay), managersDesktop(managerEnv())];
  const repaired = named.map(
    (one): Variables => ({ ...one, XAUTHORITY: one.XAUTHORITY && successorOf(one.XAUTHORITY) }),
  );
  const isThere = (screen: Variables) => isScreenThere(screen, env.XDG_RUNTIME_DIR);
  const screen = [...named, client, manager, ...repaired].find(isThere) ?? named[0];
  // An authority file can outlast its desktop, so the client's own comes first.
  const XAUTHORITY = [client, screen, ...named, manager].find(
    (one) => one.DISPLAY === screen.DISPLAY && one.XAUTHORITY && statOf(one.XAUTHORITY),
  )?.XAUTHORITY;
  return { ...env, ...Object.fromEntries(SCREEN.map((name) => [name, screen[name]])), XAUTHORITY };
}

function isBusThere(address: string): boolean {
  const [, kind, name = ''] = /^unix:(path|abstract)=([^,;%]*)(?:,[^;]*)?$/.exec(address) ?? [];
  if (kind === 'abstract') return hasAbstractSocket(name) ?? true;
  return kind === undefined || statOf(name) !== undefined;
}

/** The same for the session bus, on which the keychain is. With none, the keychain is sought in its usual place. */
export function withClientsBus(env: Variables): Variables {
  const named = [env[BUS], env[LAST + BUS]].filter(Boolean);
  if (process.platform !== 'linux' || named.length === 0) return env;
  const isThere = (address?: string) => address !== undefined && isBusThere(address);
  const address = named.find(isThere) ?? fromClient((found) => isThere(found[BUS]))[BUS];
  return { ...env, [BUS]: address && withoutBusId(address) };
}
