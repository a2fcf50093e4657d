import { FerryError, usageError } from '../../../base/errors.js';
import { CONSENT_NOTICE, grantConsent, readConsent, revokeConsent } from '../../../store/vault/consent.js';
import { hintAtUser } from '../terminal/hints.js';
import type { Terminal } from '../terminal/terminal.js';

async function ask(terminal: Terminal): Promise<void> {
  if (await terminal.confirm('Store sessions on these terms?')) return;
  throw new FerryError(
    'no_consent',
    `No consent was given, and nothing was stored. To agree later: ${terminal.home.command('consent', 'grant')}`,
  );
}

/** Asks on first use, if there is a person to ask. */
export async function offerConsent(terminal: Terminal): Promise<void> {
  if (!terminal.interactive || readConsent(terminal.home).granted) return;
  terminal.say([CONSENT_NOTICE, hintAtUser(terminal.home) ?? ''].join('\n\n').trimEnd().concat('\n'));
  await ask(terminal);
  grantConsent(terminal.home);
}

export async function grant(terminal: Terminal, { yes }: { yes?: boolean }): Promise<void> {
  const { home } = terminal;
  terminal.say(`${CONSENT_NOTICE}\n`);
  if (!yes && !terminal.interactive)
    throw usageError(`There is no terminal to ask in. If you agree, run: ${home.command('consent', 'grant', '--yes')}`);
  if (!yes) await ask(terminal);
  grantConsent(home);
  terminal.result(readConsent(home), 'Consent recorded.');
}

export function revoke(terminal: Terminal): void {
  const { home } = terminal;
  revokeConsent(home);
  const consent = readConsent(home);
  if (consent.granted) terminal.warn('CONSENT_GRANT is set, and counts as consent until you unset it.');
  terminal.result(
    consent,
    `Consent revoked. Stored sessions stay until they expire. To delete them now: ${home.command('vault', 'erase-user')}`,
  );
}

export function show(terminal: Terminal): void {
  const consent = readConsent(terminal.home);
  const granted =
    consent.by === 'operator' ? 'Consent is granted by CONSENT_GRANT.' : `Consent was granted at ${consent.grantedAt}.`;
  terminal.result(
    consent,
    consent.granted ? granted : `No consent is recorded. To give it: ${terminal.home.command('consent', 'grant')}`,
  );
}
