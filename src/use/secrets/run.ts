import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { runChild } from '../../base/child.js';
import { FerryError } from '../../base/errors.js';
import { SECOND } from '../../base/time.js';
import { withoutSecrets } from '../../store/config/settings.js';
import { redacting } from '../../store/redact/stream.js';
import type { Home } from '../../store/vault/home.js';
import { matcherOfSecrets } from '../../store/vault/secrets/secret-matchers.js';
import { loadManifest } from './manifest.js';
import { shortSecretWarning } from './store-secrets.js';

/** A process that the server left behind may hold its pipes open for ever. */
const DRAIN_MS = 2 * SECOND;

/** Runs a server with the secrets that its manifest declares, and no others. Returns its exit code. */
export async function runServer(
  home: Home,
  manifestPath: string,
  command: string[],
  warn: (message: string) => void,
): Promise<number> {
  const { id, secrets, env } = loadManifest(home, manifestPath);
  const found = secrets.map((secret) => ({ ...secret, value: home.secrets.get({ name: secret.name, server: id }) }));
  const missing = found.filter(({ value, optional }) => value === undefined && !optional).map(({ name }) => name);
  const given = found.flatMap(({ name, value, type }) => (value === undefined ? [] : { label: name, value, type }));
  home.audit({ event: 'run', outcome: missing.length > 0 ? 'missing_secret' : 'ok', peer: id, count: given.length });
  if (missing.length > 0) {
    throw new FerryError(
      'missing_secret',
      `${id} was not started, as it lacks ${missing.join(', ')}. Set it: ${home.command('secret', 'set', '--manifest', manifestPath)}`,
    );
  }
  home.close();
  const hidden = given.filter(({ type }) => type !== 'text');
  for (const warning of hidden.flatMap(({ label, value }) => shortSecretWarning(label, value))) warn(warning);
  const added = Object.fromEntries(given.map(({ label, value }) => [label, value]));
  const { child, exited } = runChild(command, {
    env: { ...withoutSecrets(home.env), ...env, ...added },
    stdio: ['inherit', 'pipe', 'pipe'],
  });
  const matcher = matcherOfSecrets(hidden);
  const outputs = (['stdout', 'stderr'] as const).map((name) => {
    const from = child[name] as Readable;
    const filter = from.pipe(redacting(matcher));
    filter.pipe(
      process[name].once('error', () => from.destroy()),
      { end: false },
    );
    return { from, filter, drained: finished(filter) };
  });
  const code = await exited;
  const giveUp = setInterval(() => {
    for (const { from, filter } of outputs) if (!from.isPaused() || from.destroyed) filter.end().resume();
  }, DRAIN_MS);
  await Promise.allSettled(outputs.map(({ drained }) => drained));
  clearInterval(giveUp);
  return code;
}
