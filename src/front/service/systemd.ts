import { join } from 'node:path';
import type { ServiceSpec } from './spec.js';

/** In a user's unit each of these implies the first. Chrome's usual sandbox makes namespaces, so those stay allowed. */
const SINK_HARDENING = [
  'NoNewPrivileges=yes',
  'LockPersonality=yes',
  'RestrictRealtime=yes',
  'RestrictSUIDSGID=yes',
  'RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK',
  'SystemCallArchitectures=native',
];
/** These need a mount namespace, which not every user's manager may make. MemoryDenyWriteExecute would stop V8. */
const SYSTEM_HARDENING = [
  'ProtectSystem=strict',
  'ProtectHome=read-only',
  'PrivateTmp=yes',
  'PrivateDevices=yes',
  'ProtectKernelTunables=yes',
  'ProtectKernelModules=yes',
  'ProtectControlGroups=yes',
  'CapabilityBoundingSet=',
];

const withoutSpecifiers = (text: string) => text.replaceAll('%', '%%');
/** systemd.syntax(7). */
const quoted = (text: string) => `"${withoutSpecifiers(text).replace(/["\\]/g, '\\$&')}"`;

export function unitName({ role }: Pick<ServiceSpec, 'role'>): string {
  return `cookieferry-${role}.service`;
}

/** Holds what a unit file, which every user can read, must not: a vault key from the environment. */
export function environmentFile({ home }: ServiceSpec): string {
  return join(home, 'service.env');
}

export function systemdUnit(spec: ServiceSpec): string {
  const { role, command, env, writes, account } = spec;
  const isForDesktop = role === 'source' && !account;
  // Variables are expanded in a command's arguments, and not in its path.
  const words = command.map((word, index) => quoted(index === 0 ? word : word.split('$').join('$$')));
  const confined =
    role === 'sink' && account
      ? [...SYSTEM_HARDENING, `ReadWritePaths=${writes.map((path) => quoted(`-${path}`)).join(' ')}`]
      : [];
  return [
    '[Unit]',
    `Description=cookieferry ${role}`,
    ...(account ? ['Wants=network-online.target', 'After=network-online.target'] : []),
    ...(isForDesktop ? ['After=graphical-session.target'] : []),
    // A VPN's address may come up long after boot.
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    ...(account ? [`User=${withoutSpecifiers(account)}`] : []),
    `ExecStart=${words.join(' ')}`,
    ...Object.entries(env).map(([name, value]) => `Environment=${quoted(`${name}=${value}`)}`),
    `EnvironmentFile=-${withoutSpecifiers(environmentFile(spec))}`,
    'Restart=on-failure',
    'RestartSec=5',
    'UMask=0077',
    'LimitCORE=0',
    ...(spec.gainsNoPrivileges ? SINK_HARDENING : []),
    ...confined,
    '',
    '[Install]',
    `WantedBy=${account ? 'multi-user' : 'default'}.target${isForDesktop ? ' graphical-session.target' : ''}`,
    '',
  ].join('\n');
}
