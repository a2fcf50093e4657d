import { existsSync } from 'node:fs';
import * as z from 'zod';
import { fileError } from '../../base/files.js';
import { label, secretName } from '../../store/config/fields.js';
import { YamlFile } from '../../store/config/yaml-file.js';
import type { SecretsHome } from '../../store/vault/home-parts.js';
import { manifests } from '../../store/vault/secrets/secrets.js';

const declared = z.array(
  z
    .object({
      name: secretName,
      label: z.string().optional(),
      type: z.enum(['text', 'password']).default('password'),
      optional: z.stringbool().default(false),
    })
    .transform((secret) => ({ ...secret, label: secret.label ?? secret.name })),
);
const fixed = z.record(secretName, z.string().regex(/^[^\0]*$/));

/** Other keys are the server's own business. */
const manifestSchema = z
  .object({ id: label, secrets: z.unknown().optional() })
  .transform(({ id, secrets }, context) => {
    const result = (Array.isArray(secrets) ? declared : fixed).safeParse(secrets === 'null' ? {} : secrets || {});
    for (const issue of result.error?.issues ?? [])
      context.addIssue({ code: 'custom', message: issue.message, path: ['secrets', ...issue.path] });
    const { data = [] } = result;
    return Array.isArray(data) ? { id, secrets: data, env: {} } : { id, secrets: [], env: data };
  });

export type Manifest = z.output<typeof manifestSchema>;

const table = (home: SecretsHome) => manifests(home.vault);

/** Reads a JSON or YAML manifest, and remembers what it declares for the dashboard's form. */
export function loadManifest(home: SecretsHome, path: string): Manifest {
  if (!existsSync(path)) throw fileError({ code: 'ENOENT' }, 'read', path);
  const manifest = new YamlFile(path, manifestSchema, 'failsafe').read();
  const { tenant } = home.scope;
  const known = { tenant, id: manifest.id, secrets: manifest.secrets };
  const isNew =
    known.secrets.length > 0 && JSON.stringify(table(home).get([tenant, known.id])) !== JSON.stringify(known);
  if (isNew) table(home).put([tenant, known.id], known, { announce: true });
  return manifest;
}

/** The servers whose manifests have been seen, and which of their secrets are set. */
export function knownServers(home: SecretsHome) {
  return table(home)
    .all(({ tenant }) => tenant === home.scope.tenant)
    .map(({ id, secrets }) => ({
      id,
      secrets: secrets.map((secret) => ({
        ...secret,
        isSet: home.secrets.get({ name: secret.name, server: id }) !== undefined,
      })),
    }));
}

export function forgetManifest(home: SecretsHome, id: string): void {
  table(home).delete([home.scope.tenant, id]);
}
