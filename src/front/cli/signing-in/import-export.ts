import { createReadStream } from 'node:fs';
import { FerryError, usageError } from '../../../base/errors.js';
import { fileError } from '../../../base/files.js';
import { readAll } from '../../../base/http.js';
import { print } from '../../../base/output.js';
import { describeLoss, type ExportOptions, exportSession } from '../../../signin/cookie-files/export.js';
import { importSessions, MAX_IMPORT_BYTES } from '../../../signin/cookie-files/import.js';
import { lendSession } from '../../../signin/cookie-files/run-with-session.js';
import { asJson, verbatim } from '../../../store/redact/redactor.js';
import { parseSite, parseUrl, siteOf } from '../../../store/session/reach/site.js';
import type { Home } from '../../../store/vault/home.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import { offerKeeping } from '../machines/ssh-server.js';
import { withHint } from '../terminal/hints.js';
import { readPaste } from '../terminal/paste.js';
import { deliver, describeSession, hintAtWatcher, sayReplaced } from '../terminal/present.js';
import type { Terminal } from '../terminal/terminal.js';
import { offerConsent } from './consent.js';
import { hintAtPrivateAddress } from './private-address.js';

export async function importFile(
  terminal: Terminal,
  { site = [], keep, container }: { site?: string[]; keep?: string; container?: string },
  path: string,
): Promise<void> {
  const keepMs = keep === undefined ? undefined : parseKeep(keep);
  const reading =
    path === '-' && process.stdin.isTTY
      ? readPaste(terminal, MAX_IMPORT_BYTES)
      : readAll(path === '-' ? process.stdin : createReadStream(path), MAX_IMPORT_BYTES);
  const bytes = await reading.catch((error) => {
    // A header pasted in place of the file's name must not be repeated.
    throw error instanceof FerryError ? error : fileError(error, 'read', path.includes('=') ? 'that file' : path);
  });
  if (!bytes)
    throw new FerryError(
      'too_large',
      `The file is larger than ${MAX_IMPORT_BYTES / 2 ** 20} MiB. Export only the sites that you need.`,
    );
  // Someone who has read "paste, then press Ctrl-D" pastes at once, so the question comes after that.
  await offerConsent(terminal);
  const warnings: string[] = [];
  const imported = importSessions(
    terminal.home,
    bytes,
    site,
    (message) => {
      warnings.push(message);
      terminal.warn(message);
    },
    container,
  );
  const sessions = imported.map((one) => ({
    ...one,
    ...(keepMs && keepSession(terminal.home, one.site, keepMs, 'newest')),
  }));
  if (keepMs) hintAtWatcher(terminal);
  for (const { replaced } of sessions) sayReplaced(terminal, replaced);
  const sinks = await deliver(terminal);
  terminal.result(
    { status: 'ok', sessions, warnings, sinks },
    sessions.map((session) => `Imported ${describeSession(session)}.`).join('\n'),
  );
  await Promise.all(sessions.map((session) => hintAtPrivateAddress(terminal, session.site)));
  if (keepMs) await offerKeeping(terminal, sinks);
}

/** Where the login to this very host ended. Of a site with several, the newest would otherwise give its header. */
function landingAt(home: Home, name: string): string | undefined {
  const url = parseUrl(name.trim().replace(/^\./, ''));
  const { logins } = home.sessions.entry(home.keyOf(siteOf(url)));
  return logins.findLast(({ landingUrl }) => URL.parse(landingUrl)?.host === url.host)?.landingUrl;
}

export async function exportFile(
  terminal: Terminal,
  { format, url, output }: ExportOptions,
  name: string,
): Promise<void> {
  if (url && format !== 'header')
    throw usageError('--url is for --format header. Leave it out to export the whole session.');
  const [site, file] = [parseSite(name), output === '-' ? undefined : output];
  const written = await withHint(terminal.home, site, () =>
    exportSession(terminal.home, site, {
      format,
      url: url ?? (name.includes('://') ? name : format === 'header' ? landingAt(terminal.home, name) : undefined),
      output: file,
    }),
  );
  const warnings = describeLoss(format, written);
  for (const warning of warnings) terminal.warn(warning);
  if (file)
    terminal.result(
      { status: 'ok', site, format, output: file, warnings },
      `Wrote ${file}. Whoever reads it is signed in as you, so delete it when done.`,
    );
  else if (terminal.json && (format === 'netscape' || format === 'header'))
    print('stdout', asJson(verbatim({ status: 'ok', site, format, content: written.text, warnings }), 2));
  else print('stdout', verbatim(written.text), '');
}

export function exec(terminal: Terminal, _: object, name: string, command: string[]): Promise<number> {
  return withHint(terminal.home, parseSite(name), () =>
    lendSession(terminal.home, parseSite(name), command, {
      url: name.includes('://') ? parseUrl(name) : undefined,
      warn: (message) => terminal.warn(message),
      starting: () => terminal.leaveSignalsToChild(),
    }),
  );
}
