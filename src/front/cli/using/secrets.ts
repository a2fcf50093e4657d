import { usageError } from '../../../base/errors.js';
import { count } from '../../../base/text.js';
import { label, secretName } from '../../../store/config/fields.js';
import { checked } from '../../../store/config/settings.js';
import type { DeclaredSecrets } from '../../../store/vault/secrets/secrets.js';
import { loadManifest } from '../../../use/secrets/manifest.js';
import { runServer } from '../../../use/secrets/run.js';
import { describeSecrets, removeSecrets, setSecrets } from '../../../use/secrets/store-secrets.js';
import { deliver, timeSince } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';

interface Options {
  server?: string;
  manifest?: string;
  sync?: boolean;
}

async function ask(terminal: Terminal, secrets: DeclaredSecrets['secrets']): Promise<string[]> {
  const answers = await terminal.ask(
    secrets.map(({ label: shown, type, optional }) => ({ label: shown + (optional ? ' (optional)' : ''), type })),
  );
  if (answers.length <= secrets.length) return answers;
  throw usageError(
    'There are more lines than secrets, so nothing was stored. Give a value of several lines by itself: cookieferry secret set NAME --server ID',
  );
}

export async function set(terminal: Terminal, { server, manifest, sync }: Options, name?: string): Promise<void> {
  const { home } = terminal;
  if ((name === undefined) === (manifest === undefined))
    throw usageError('Give a NAME or --manifest FILE, and the value at the prompt or on stdin.');
  const one = () => ({
    name: checked('NAME', secretName, name, 'usage'),
    label: name ?? '',
    type: 'password' as const,
    optional: false,
  });
  const { id, secrets } = manifest
    ? loadManifest(home, manifest)
    : { id: checked('--server', label.optional(), server), secrets: [one()] };
  const answers = await ask(terminal, secrets);
  // From a manifest, a blank answer leaves an optional or already stored secret as it is.
  const mayStay = (secret: (typeof secrets)[number]) =>
    manifest && (secret.optional || home.secrets.get({ name: secret.name, server: id }) !== undefined);
  const values = new Map(
    secrets.flatMap((secret, index) =>
      !answers[index] && mayStay(secret) ? [] : [[secret.name, answers[index] ?? ''] as const],
    ),
  );
  for (const warning of setSecrets(home, id, values, sync)) terminal.warn(warning);
  const names = [...values.keys()];
  const synced = describeSecrets(home).some((secret) => secret.sync && names.includes(secret.name));
  terminal.result(
    { status: 'ok', server: id, names, sinks: synced || sync === false ? await deliver(terminal) : [] },
    `Stored ${names.join(', ') || 'nothing new'}.`,
  );
}

export function list(terminal: Terminal, { server }: Options): void {
  const secrets = describeSecrets(terminal.home, server);
  const rows = secrets.map(({ name, server: id = '', sync, setAt, from }) => [
    name,
    id,
    from ? `from ${from}` : sync ? 'to sinks' : 'no',
    timeSince(setAt),
  ]);
  terminal.result(
    secrets,
    rows.length > 0
      ? terminal.table([['NAME', 'SERVER', 'SYNCED', 'SET'], ...rows])
      : 'No secrets. Store one: cookieferry secret set NAME',
  );
}

export async function remove(terminal: Terminal, { server }: Options, name?: string): Promise<void> {
  if (name === undefined && server === undefined)
    throw usageError("Give a NAME, or --server ID alone for all of a server's secrets.");
  const removed = removeSecrets(terminal.home, { name, server });
  terminal.result({ status: 'ok', removed, sinks: await deliver(terminal) }, `Removed ${count(removed, 'secret')}.`);
}

export function run(terminal: Terminal, { manifest }: { manifest: string }, command: string[]): Promise<number> {
  terminal.leaveSignalsToChild();
  return runServer(terminal.home, manifest, command, (message) => terminal.warn(message));
}
