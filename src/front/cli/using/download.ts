import { lstatSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { orUndefined, usageError } from '../../../base/errors.js';
import { print } from '../../../base/output.js';
import { byteSize } from '../../../base/text.js';
import { downloadFile } from '../../../use/api/download.js';
import { type Destination, fileExists } from '../../../use/files/save.js';
import { Scraper } from '../../../use/read/scraper.js';
import type { Terminal } from '../terminal/terminal.js';
import { exitCodeOf, explain, withCause } from './scrape.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

function placeOf(output: string): Pick<Destination, 'directory' | 'name'> {
  if (output === '-')
    throw usageError('A download goes to a file. Name one with --output, or print text with: cookieferry request URL');
  const path = resolve(output);
  if (output.endsWith('/') || orUndefined(() => statSync(path).isDirectory())) return { directory: path };
  if (orUndefined(() => lstatSync(path))) throw fileExists(path);
  return { directory: dirname(path), name: basename(path) };
}

/** One line on a terminal that says how far the download is. */
function progressLine({ home }: Terminal) {
  let drawnAt = -Infinity;
  const draw = (text: string) => process.stderr.isTTY && print('stderr', home.redactor.text(CLEAR_LINE + text), '');
  return {
    show(bytes: number, total?: number) {
      if (performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      draw(
        `Downloading: ${byteSize(bytes)}${total ? ` of ${byteSize(total)} (${Math.floor((100 * bytes) / total)}%)` : ''}`,
      );
    },
    clear: () => draw(''),
  };
}

export async function download(
  terminal: Terminal,
  { output = '.' }: { output?: string },
  url: string,
): Promise<number> {
  const { home } = terminal;
  const destination = {
    ...placeOf(output),
    keepsSecrets: true,
    maxBytes: home.settings.files.maxBytes,
    home: home.directory,
  };
  const progress = progressLine(terminal);
  const request = { url, destination: () => destination, progressed: progress.show, signal: terminal.stopSignal() };
  const result = withCause(terminal, await downloadFile(new Scraper(), home, request).finally(progress.clear));
  for (const warning of result.warnings ?? []) terminal.warn(warning);
  explain(terminal, result);
  if (result.path)
    terminal.say(
      `Saved ${byteSize(result.bytes ?? 0)} of ${result.contentType}, ${result.authenticated ? 'signed in' : 'not signed in'}.`,
    );
  terminal.result(result, result.path ?? '');
  return exitCodeOf(result);
}
