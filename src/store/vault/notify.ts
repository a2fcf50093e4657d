// Tells the owner of an event, through the command that `notify.command` names.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { codeOf } from '../../base/errors.js';
import type { Filtered } from '../../base/output.js';
import { lastingPath } from '../../base/own-command.js';
import { type Clock, DAY, SECOND } from '../../base/time.js';
import type { Audit, AuditRecord } from '../audit/record.js';
import { type Environment, type Settings, withoutSecrets } from '../config/settings.js';
import { asJson, type Redactor, reshape } from '../redact/redactor.js';
import type { Vault } from './vault.js';

const COMMAND_TIMEOUT_MS = 30 * SECOND;
/** No login lasts longer. */
const MEMORY_MS = 366 * DAY;

interface Notifier {
  readonly directory: string;
  readonly vault: Vault;
  readonly clock: Clock;
  readonly settings: Settings;
  readonly env: Environment;
  readonly redactor: Redactor;
  readonly audit: Audit;
}

interface Notice {
  event: 'login_required' | 'login_request' | 'expiring' | 'peer_unreachable';
  site: string | null;
  user: string;
  peer?: string;
  message: string;
}

/** True the first time that any process on this machine asks about an occasion. */
export function isFirstTime({ vault, clock }: Notifier, ...occasion: string[]): boolean {
  const told = vault.table<string[]>('told');
  if (told.get(occasion)) return false;
  return vault.transaction(() => {
    for (const old of told.due(clock())) told.delete(old);
    const isFirst = !told.get(occasion);
    told.put(occasion, occasion, { due: Math.round(clock()) + MEMORY_MS });
    return isFirst;
  });
}

/** What `notify-guard.ts` reads on its stdin. */
export interface NotifyJob {
  command: string[];
  input: Filtered;
  limitMs: number;
  home: string;
  /** What goes to the home's audit trail, with a reason, if the command fails. */
  record: Filtered<Omit<AuditRecord, 'time'>>;
}

/** Hands the event to a process that runs the command and watches it. Nothing here waits for either. */
export function notify(home: Notifier, notice: Notice): void {
  const command = home.settings.notifyCommand;
  if (!command[0]) return;
  const event = { event: 'notify', outcome: 'failed', site: notice.site ?? undefined };
  const failed = (cause = 'unknown error') =>
    home.audit({ ...event, reason: `notify.command could not be run and watched (${cause})` });
  const job: NotifyJob = {
    command,
    input: reshape(asJson(home.redactor.json(notice)), (line) => `${line}\n`),
    limitMs: COMMAND_TIMEOUT_MS,
    home: home.directory,
    record: home.redactor.json({ actor: 'notify', tenant: home.settings.tenant, user: notice.user, ...event }),
  };
  try {
    const guard = spawn(lastingPath(process.execPath), [fileURLToPath(new URL('./notify-guard.js', import.meta.url))], {
      env: withoutSecrets(home.env),
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
    });
    guard.on('error', (error) => failed(codeOf(error)));
    guard.on('exit', (code, signal) => code === 0 || failed(signal ?? `exit code ${code}`));
    guard.stdin.on('error', () => {}).end(JSON.stringify(job));
    guard.unref();
  } catch (error) {
    failed(codeOf(error));
  }
}
