import type { Page } from '../../../web/chrome/context.js';
import { serialisePage } from '../../../web/chrome/in-page/serialise.js';
import { MAX_NESTING } from '../../../web/html/limits.js';
import { networkFailure, tooLarge } from '../failures.js';
import { MAX_PAGE_BYTES } from '../limits.js';
import type { Fetched } from '../result.js';

/** The error for a page whose document did not load. `causes` holds what the proxy knows, by host. */
export function loadFailure({ traffic: { document } }: Page, causes: Map<string, unknown>): Error | undefined {
  if (!document?.error || document.response) return undefined;
  const url = new URL(document.url);
  return networkFailure(causes.get(url.host) ?? document.error, url);
}

/** The document that a tab shows now. Undefined when it is not a web page, or with `orText` neither that nor text. */
export async function documentOfTab(
  { tab, traffic }: Page,
  form: 'shown' | 'gathered' | 'raw',
  orText = false,
): Promise<Omit<Fetched, 'authenticated'> | undefined> {
  const response = traffic.document?.response;
  const isPage = /html/.test(response?.mimeType ?? '');
  const isText = orText && /^text\/|json/.test(response?.mimeType ?? '');
  if (!response || !(isPage || isText) || /ERR_ABORTED/.test(traffic.document?.error ?? '')) return undefined;
  const headers = Object.fromEntries(
    Object.entries(response.headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const head = {
    tier: 'browser',
    status: response.status,
    headers: { ...headers, 'content-type': `${isPage ? 'text/html' : response.mimeType}; charset=utf-8` },
  } as const;
  // Chrome puts a page of its own in place of an error with no body.
  if (traffic.document?.error) return { ...head, url: new URL(response.url), body: Buffer.alloc(0) };
  const world = { executionContextId: await tab.world() };
  const [html, address] = await Promise.all([
    isPage
      ? tab.call(world, serialisePage, [form, MAX_PAGE_BYTES, MAX_NESTING])
      : tab.call(world, () => document.querySelector('pre')?.textContent ?? '', []),
    tab.call(world, () => location.href, []),
  ]);
  if (html === undefined) throw tooLarge();
  return { ...head, url: new URL(/^https?:/.test(address) ? address : response.url), body: Buffer.from(html) };
}
