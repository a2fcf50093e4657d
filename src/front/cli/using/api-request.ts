import { createReadStream } from 'node:fs';
import { usageError } from '../../../base/errors.js';
import { fileError } from '../../../base/files.js';
import { readAll } from '../../../base/http.js';
import { bodyTooLarge, sendRequest } from '../../../use/api/api-request.js';
import { MAX_PAGE_BYTES } from '../../../use/read/limits.js';
import type { Part } from '../../../use/read/paging.js';
import { Scraper } from '../../../use/read/scraper.js';
import { isRead } from '../../../web/net/http-client.js';
import type { Terminal } from '../terminal/terminal.js';
import { printPage } from './scrape.js';

interface Options extends Part {
  method?: string;
  header?: string[];
  data?: string;
}

function headersIn(lines: string[]): Record<string, string> {
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const [, name, value = ''] = /^([^:]+):(.*)$/s.exec(line) ?? [];
    if (!name) throw usageError('A header needs a colon between its name and its value, as in -H "Accept: text/csv".');
    headers.set(name.toLowerCase(), [...(headers.get(name.toLowerCase()) ?? []), value.trim()]);
  }
  return Object.fromEntries([...headers].map(([name, values]) => [name, values.join(', ')]));
}

async function bodyIn(data: string): Promise<string | Buffer> {
  if (!data.startsWith('@')) return data;
  const path = data.slice(1);
  const bytes = await readAll(path === '-' ? process.stdin : createReadStream(path), MAX_PAGE_BYTES).catch((error) =>
    Promise.reject(fileError(error, 'read', path)),
  );
  if (bytes) return bytes;
  throw bodyTooLarge();
}

export async function request(terminal: Terminal, options: Options, url: string): Promise<number> {
  const { data, header = [], method = data === undefined ? 'GET' : 'POST', offset } = options;
  const [headers, body] = [headersIn(header), data === undefined ? undefined : await bodyIn(data)];
  const result = await terminal.waitingFor(
    'the answer',
    sendRequest(new Scraper(), terminal.home, {
      url,
      method,
      headers,
      body,
      offset,
      signal: terminal.stopSignal(),
    }),
  );
  // The answer is often piped to a parser, which needs all of it.
  return printPage(
    terminal,
    result,
    { offset, maxLength: options.maxLength ?? Infinity },
    isRead(method.toUpperCase()),
  );
}
