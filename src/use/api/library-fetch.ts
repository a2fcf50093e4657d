import { codeOf } from '../../base/errors.js';
import { leaseAt, withProviders } from '../../store/session/linked.js';
import { parseUrl, siteOf } from '../../store/session/reach/site.js';
import { parseHtml } from '../../web/html/visible-tree.js';
import { factsOf, type PageFacts } from '../../web/signs/facts.js';
import { suspectWall } from '../../web/signs/judge.js';
import { decodeBody } from '../documents/charset.js';
import { isHtml, mediaTypeOf } from '../documents/media-type.js';
import { readBody } from '../read/http/body.js';
import { Navigation } from '../read/http/navigation.js';
import { refuseSignOut } from '../read/no-harm/unsafe-addresses.js';
import type { Reader } from '../read/reader.js';
import type { Scraper } from '../read/scraper.js';
import { knowledgeOf } from '../read/verdict/walls.js';
import { useSession } from '../read/with-session.js';

const WITHOUT_BODY = [101, 204, 205, 304];
/** The body is handed over decompressed, and cookies stay in the vault. */
const WITHHELD = ['content-encoding', 'content-length', 'set-cookie'];

/** A larger page is not worth parsing just to learn who is signed in. */
const MAX_JUDGED_BYTES = 512 * 1024;

function factsIn(body: Buffer | undefined, contentType = ''): PageFacts | undefined {
  if (!body || body.length > MAX_JUDGED_BYTES || !isHtml(mediaTypeOf({ body, contentType }))) return undefined;
  return factsOf(parseHtml(decodeBody(body, contentType, true)));
}

/** A standard request and response around the scraper's own navigation: the same jar, turns and address rules. */
export async function fetchWithSession(scraper: Scraper, reader: Reader, request: Request): Promise<Response> {
  const start = parseUrl(request.url);
  const found = reader.lease(start);
  const lease = 'missing' in found ? undefined : found;
  const record = { event: 'fetch', site: siteOf(start), url: start.href, count: lease?.session?.cookies.length ?? 0 };
  try {
    const { method, signal, redirect } = request;
    const body = request.body ? new Uint8Array(await request.arrayBuffer()) : undefined;
    const leases = lease ? withProviders(reader, lease, start) : [];
    const known = knowledgeOf(leases, lease && reader.notes.get(lease.site));
    // A program may sign out on purpose, but never by way of a redirect.
    const admit = (url: URL, isRedirect: boolean) => isRedirect && leaseAt(leases, url) && refuseSignOut(url, known);
    const outgoing = { method, headers: Object.fromEntries(request.headers), body, signal };
    const { url, response, content } = await useSession(
      leases,
      { known, mayRepeat: /^(GET|HEAD)$/.test(method) },
      async () => {
        const navigation = new Navigation(scraper.clientFor(reader), { leases, admit }, reader);
        const { url, response } = await navigation.follow(start, outgoing, redirect === 'follow' ? redirect : 'manual');
        const { statusCode: status = 0, headers } = response;
        const content =
          method === 'HEAD' || WITHOUT_BODY.includes(status) ? void response.resume() : await readBody(response);
        const view = { url, status, facts: lease && factsIn(content, headers['content-type']) };
        const suspicion = lease && suspectWall(start, view, known, true);
        return { url, response, content, view: suspicion ? undefined : view, isWall: suspicion?.certain };
      },
    );
    const { statusCode: status = 0, statusMessage: statusText } = response;
    if (redirect === 'error' && status >= 300 && status < 400 && response.headers.location)
      throw new TypeError('The site redirected, and redirect is "error".');
    const headers = Object.entries(response.headers).flatMap(([name, value]) =>
      WITHHELD.includes(name) ? [] : [[name, String(value)] as [string, string]],
    );
    reader.audit({ ...record, outcome: 'ok' });
    const answer = new Response(content && new Uint8Array(content), { status, statusText, headers });
    return Object.defineProperties(answer, {
      url: { value: url.href },
      redirected: { value: url.href !== start.href },
    });
  } catch (error) {
    reader.audit({ ...record, outcome: codeOf(error) ?? 'error' });
    throw error;
  }
}
