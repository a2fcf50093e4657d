// Turns a fetched document into text, with the style sheets and frames that it needs for that.
import { leaseAt } from '../../store/session/linked.js';
import { decodeBody } from '../documents/charset.js';
import { isHtml, isText, looksLikeHtml, mediaTypeOf } from '../documents/media-type.js';
import { Navigation } from './http/navigation.js';
import { ResourceFetch, type ResourceSource } from './http/resources.js';
import { admitHop } from './no-harm/admit.js';
import { noteActionLinks, noteSignOuts } from './no-harm/unsafe-addresses.js';
import { type Reading, read, viewOf, withShortfall } from './reading.js';
import type { Fetched } from './result.js';
import type { Visit } from './visit.js';

export function resourcesOf(visit: Visit, page: URL): ResourceFetch {
  const { signal, leases, headers } = visit;
  const get: ResourceSource['get'] = (url, accept, limit) =>
    new Navigation(visit.tiers.client, { leases, admit: (...hop) => admitHop(visit, ...hop) }, visit.reader).follow(
      url,
      {
        method: 'GET',
        headers: { ...headers, accept },
        signal: limit,
      },
    );
  return new ResourceFetch({ get, sheets: visit.tiers.sheets, owner: leases[0]?.id ?? '', signal }, page);
}

export async function toReading(visit: Visit, document: Fetched): Promise<Reading> {
  const reading = await toText(visit, document);
  const marks = reading.text?.signs?.actionLinks ?? [];
  noteActionLinks(visit.reader.notes, document.url, marks, visit.known);
  if (leaseAt(visit.leases, document.url)) noteSignOuts(visit.reader.notes, viewOf(reading), visit.known);
  return reading;
}

async function toText(visit: Visit, document: Fetched): Promise<Reading> {
  const { mode, links, known, signal, leases, custom } = visit;
  const fetched = {
    ...document,
    authenticated: document.authenticated && leaseAt(leases, document.url) !== undefined,
  };
  const options = { mode, links, signOuts: known.signOuts };
  const contentType = fetched.headers['content-type'] ?? '';
  if (custom) return asSent(visit, fetched);
  if (mode === 'raw' || fetched.status >= 400 || !isHtml(mediaTypeOf({ ...fetched, contentType })))
    return read(fetched, options, signal);
  const html = decodeBody(fetched.body, contentType, true);
  const fetch = resourcesOf(visit, fetched.url);
  await fetch.forDocument(html);
  const reading = await read(fetched, { ...options, html, resources: fetch.resources }, signal);
  if (fetch.missing.sheets > 0)
    fetched.warnings = [
      ...(fetched.warnings ?? []),
      'A style sheet could not be fetched, so the text may hold something that the page hides.',
    ];
  return fetch.missing.frames > 0
    ? withShortfall(reading, 'A frame of the page could not be fetched. Read it by its own URL.')
    : reading;
}

/** Only HTML is parsed, to see whether it is a wall. A login page may come labelled as the file that was asked for. */
async function asSent(visit: Visit, fetched: Fetched): Promise<Reading> {
  const { body, headers } = fetched;
  const contentType = mediaTypeOf({ body, contentType: headers['content-type'] ?? '' });
  const isMislabelled = !isText(contentType) || contentType === 'text/csv' ? looksLikeHtml(Buffer.from(body)) : false;
  if (body.length === 0 || !(isHtml(contentType) || isMislabelled)) return { fetched, contentType };
  const asPage = isMislabelled ? { ...fetched, headers: { ...headers, 'content-type': 'text/html' } } : fetched;
  return { ...(await read(asPage, { mode: 'raw' }, visit.signal)), fetched, contentType };
}
