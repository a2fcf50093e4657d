import { messageOf } from '../../base/errors.js';
import type { Home } from '../../store/vault/home.js';
import { clients } from './client-checks.js';
import { extension } from './extension-check.js';
import { type DoctorCheck, type Finding, failWith } from './finding.js';
import { listener, peers, services } from './link-checks.js';
import { browser, credentials, display, filesDirectory, key, modes, sitePolicy, sqlite, yaml } from './local-checks.js';

const CHECKS: Record<string, DoctorCheck> = {
  yaml,
  browser,
  display,
  sqlite,
  'file modes': modes,
  key,
  'site policy': sitePolicy,
  credentials,
  files: filesDirectory,
  listener,
  peers,
  service: services,
  clients,
  extension,
};

/** Runs every check. One that cannot run stops no other, and a fault that stops several is told once. */
export async function diagnose(home: Home): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [name, check] of Object.entries(CHECKS)) {
    const found = await (async () => check(home))().catch((error) => [failWith(name, messageOf(error))]);
    for (const finding of found) {
      if (finding.status !== 'fail' || !findings.some(({ detail }) => detail === finding.detail))
        findings.push(finding);
    }
  }
  return findings;
}
