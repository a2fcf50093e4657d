import { join } from 'node:path';
import { launchdLogFolder } from '../../base/os/services.js';
import type { ServiceSpec } from './spec.js';

type Value = string | number | boolean | Value[] | { [key: string]: Value };

const escaped = (text: string) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

function lines(value: Value): string[] {
  const inside = (tag: string, content: string[]) => [`<${tag}>`, ...content.map((line) => `  ${line}`), `</${tag}>`];
  if (typeof value === 'string') return [`<string>${escaped(value)}</string>`];
  if (typeof value === 'number') return [`<integer>${value}</integer>`];
  if (typeof value === 'boolean') return [`<${value}/>`];
  if (Array.isArray(value)) return inside('array', value.flatMap(lines));
  return inside(
    'dict',
    Object.entries(value).flatMap(([key, inner]) => [`<key>${escaped(key)}</key>`, ...lines(inner)]),
  );
}

export function agentLabel({ role }: Pick<ServiceSpec, 'role'>): string {
  return `cookieferry.${role}`;
}

/** A daemon's log is in the home, the one folder that its account is known to own. */
export function logPath({ role, account, home, userHome }: ServiceSpec): string {
  return join(account ? home : launchdLogFolder(userHome), `cookieferry-${role}.log`);
}

/** A LaunchAgent runs in the user's session, where the Keychain and the screen are. A LaunchDaemon runs from boot, with neither. */
export function launchdPlist(spec: ServiceSpec): string {
  const log = logPath(spec);
  const job = {
    Label: agentLabel(spec),
    ...(spec.account && { UserName: spec.account }),
    ProgramArguments: spec.command,
    EnvironmentVariables: spec.env,
    RunAtLoad: true,
    KeepAlive: { SuccessfulExit: false },
    ThrottleInterval: 10,
    Umask: 0o077,
    StandardOutPath: log,
    StandardErrorPath: log,
  };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">',
    '<plist version="1.0">',
    ...lines(job),
    '</plist>',
    '',
  ].join('\n');
}
