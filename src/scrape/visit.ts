import type { IncomingMessage } from 'node:http';
import { codeOf, FerryError, messageOf } from '../base/errors.js';
import { Blocked, requireWithinSites } from '../net/guard.js';
import type { HttpClient, Outgoing } from '../net/http-client.js';
import { asksProvider, isSamePage, leadsBack, withoutOneTimeParts } from '../page/addresses.js';
import type { Mode } from '../page/extract.js';
import { type Knowledge, suspectWall } from '../page/judge.js';
import { type Onward, refreshTarget } from '../page/onward.js';
import type { Lease } from '../session/access.js';
import { asOneLease, leaseAt } from '../session/linked.js';
import { isWithinLimits } from '../session/site-limit.js';
import { readBody } from './body.js';
import type { BrowserTier } from './browser-tier.js';
import { decodeBody } from './charset.js';
import { BrowserMayCope, networkFailure, withTlsCause } from './failures.js';
import { admitActionLink, isActionLink, noteActionLinks, refuseSignOut } from './harm.js';
import { isHtml, isText, looksLikeHtml, mediaTypeOf } from './media-type.js';
import { overriddenMethod } from './method-override.js';
import { Navigation, outlasting, redirectTarget } from './navigation.js';
import { type Reading, read, viewOf, withShortfall } from './parsed-answer.js';
import type { Reader } from './reader.js';
import { ResourceFetch, type ResourceSource, type SheetMemory } from './resources.js';
import type { Fetched, ScrapeRequest } from './result.js';
import { judgeSubmission, type StoppedForm, type Submission, withStoppedForm } from './sign-on.js';
import { chooseTier, noteLook, type TierChoice } from './tier.js';
import { verdictOf } from './verdict.js';

/** The statuses by which a server asks for HTTP/2. */
const WRONG_VERSION = [426, 505];

export interface Tiers {
  client: HttpClient;
  browserTier(): Promise<BrowserTier>;
  sheets: SheetMemory;
}

/** A request of the caller's own making. It goes by the HTTP tier alone, and its answer is taken as it was sent. */
export interface CustomRequest extends Omit<Outgoing, 'signal'> {
  /** A further rule for each hop. */
  admit?(url: URL): void;
  /** Reads the answer's body, or as much of it as is needed to judge it. */
  bodyOf?(response: IncomingMessage, url: URL): Promise<Buffer>;
  /** A page that leads on by itself is followed, as a redirect is. */
  followsPages?: boolean;
}

/** How an address is to be got. */
export interface HowToGet extends Pick<ScrapeRequest, 'render' | 'links' | 'waitFor' | 'scroll'> {
  mode: Mode;
  custom?: CustomRequest;
}

export interface VisitOptions extends HowToGet {
  /** The session of the address and those of its providers, or none for a stranger's visit. */
  leases: Lease[];
  known: Knowledge;
  /** For a stranger's visit: the browser that the session was made in, so that the site answers in the same language. */
  headers?: Record<string, string>;
  signal: AbortSignal;
}

interface NextRequest {
  url: URL;
  request: Partial<Outgoing>;
}

/** Gets one address by the tier that it needs. */
export class Visit {
  constructor(
    private readonly tiers: Tiers,
    private readonly reader: Reader,
    readonly url: URL,
    readonly options: VisitOptions,
  ) {}

  /** The same visit without a session, by one tier, to this address or another. */
  asStranger(tier: Fetched['tier'], url = this.url): Promise<Reading> {
    const { userAgent, acceptLanguage } = this.options.leases[0]?.session ?? {};
    const headers = {
      ...(userAgent && { 'user-agent': userAgent }),
      ...(acceptLanguage && { 'accept-language': acceptLanguage }),
    };
    const render = tier === 'browser' ? 'always' : 'never';
    return new Visit(this.tiers, this.reader, url, {
      ...this.options,
      mode: 'page',
      custom: undefined,
      waitFor: undefined,
      scroll: 0,
      render,
      leases: [],
      headers,
    }).read();
  }

  async read(): Promise<Reading> {
    const { render = 'auto', leases, scroll, custom } = this.options;
    if (custom) return this.overHttp();
    const [lease] = leases;
    const always = render === 'always';
    if ((always || (scroll && render === 'auto')) && !lease?.bars(this.url))
      return (await this.inBrowser(leases)) ?? this.overHttp();
    const plain = await this.pageOverHttp().catch((error) =>
      error instanceof BrowserMayCope && render !== 'never' ? error : Promise.reject(error),
    );
    if (plain instanceof BrowserMayCope) return (await this.inBrowserIfAny()) ?? Promise.reject(plain);
    if (render === 'auto' && WRONG_VERSION.includes(plain.fetched.status))
      return (await this.inBrowserIfAny()) ?? plain;
    if (render === 'never') return this.withoutBrowser(plain);
    if (plain.text?.signs?.facts.signOnAt) return plain;
    const choice = always ? 'browser' : await this.choose(plain);
    if (choice === 'http') return { ...plain, fetched: { ...plain.fetched, isAsDrawn: true } };
    try {
      // A page that the session may not go to is drawn without it.
      const drawn = await this.inBrowser(
        lease?.bars(plain.fetched.url) && !leaseAt(leases, plain.fetched.url) ? [] : leases,
      );
      if (drawn && choice === 'look') noteLook(this.reader, plain, drawn);
      return drawn ?? plain;
    } catch (error) {
      if (always || codeOf(error) !== 'no_browser') throw error;
      const isSlight = choice === 'look' && plain.text?.signs?.drawing.doubt !== 'likely';
      return isSlight ? plain : withShortfall(plain, `This page needs a browser. ${messageOf(error)}`);
    }
  }

  /** For what the HTTP tier could not get. JSON and other text are taken from the browser too. */
  private inBrowserIfAny(): Promise<Reading | undefined> {
    const { leases } = this.options;
    return this.inBrowser(leases[0]?.bars(this.url) ? [] : leases, true).catch((error) =>
      codeOf(error) === 'no_browser' ? undefined : Promise.reject(error),
    );
  }

  private lacksWanted({ fetched, text }: Reading): boolean {
    return this.options.waitFor !== undefined && !this.hasWanted(text?.content ?? '', [fetched.url]);
  }

  /** It searches the redacted text, so that it cannot be used to guess a secret letter by letter. */
  private readonly hasWanted = (text: string, from: URL[]): boolean => {
    const plain = (some = '') => some.replace(/[\s\\*]+/g, '').toLowerCase();
    for (const url of from) this.reader.expectTokensOf(url);
    return plain(this.reader.redactor.text(text)).includes(plain(this.options.waitFor));
  };

  private readonly stopsForm = (form: Submission, visited: URL[]): StoppedForm | undefined => {
    const [own, ...providers] = this.options.leases;
    const verdict = judgeSubmission(form, { site: own?.site, linked: providers.map(({ site }) => site), visited });
    return verdict === 'send' ? undefined : { ...form, isSignOn: verdict === 'wall' };
  };

  private withoutBrowser(plain: Reading): Reading {
    if (this.lacksWanted(plain))
      return withShortfall(
        plain,
        'The text to wait for is not in the page as it was sent. Read it with render "auto".',
      );
    return this.options.scroll
      ? withShortfall(plain, 'Scrolling needs the browser. Read the page with render "auto".')
      : plain;
  }

  /** A bot check is never a reason for the browser: the scraper does not try to pass one. */
  private async choose(plain: Reading): Promise<TierChoice> {
    const { known, leases, mode } = this.options;
    const signs = plain.text?.signs;
    const suspicion = suspectWall(this.url, viewOf(plain), known, leases.length > 0);
    if (!signs || verdictOf(plain, suspicion !== undefined, this.reader.clock()).status === 'error') return 'http';
    if (!suspicion && this.lacksWanted(plain)) return 'browser';
    if (mode === 'raw') return 'http';
    const session = leaseAt(leases, plain.fetched.url)?.session;
    if (session?.usesStorage || leases[0]?.session?.usesStorage) return 'browser';
    // With a session, a script on the way to the login may yet renew it.
    if (suspicion) return signs.drawing.unfinished && leases.length > 0 && !suspicion.certain ? 'browser' : 'http';
    return chooseTier(this.reader, plain, session, (files) => this.resourcesOf(plain.fetched).hasDrawingScript(files));
  }

  private readonly admit = (url: URL): void => {
    const { leases, known, custom } = this.options;
    custom?.admit?.(url);
    const { sites } = this.reader.settings.network;
    if (sites && !isWithinLimits(url, sites) && (asksProvider(url) || leadsBack(url, this.url)))
      throw new FerryError(
        'login_required',
        `${this.url.host} asks for a login at ${url.host}, which this server may not reach. A person can sign in: ${this.reader.command('login', withoutOneTimeParts(this.url))}`,
      );
    requireWithinSites(url, sites);
    if (!leaseAt(leases, url)) return;
    if (overriddenMethod(url))
      throw new Blocked(
        'method_override',
        'The URL has a parameter that would turn the request into a write. Leave it out.',
      );
    refuseSignOut(url, known);
    if (isActionLink(url, known, this.url)) admitActionLink(url, this.reader.settings);
  };

  private resourcesOf({ url: page }: Fetched): ResourceFetch {
    const { signal, leases, headers } = this.options;
    const get: ResourceSource['get'] = (url, accept, limit) =>
      new Navigation(this.tiers.client, { leases, admit: this.admit }, this.reader).follow(url, {
        method: 'GET',
        headers: { ...headers, accept },
        signal: limit,
      });
    return new ResourceFetch({ get, sheets: this.tiers.sheets, owner: leases[0]?.id ?? '', signal }, page);
  }

  private async digest(document: Fetched): Promise<Reading> {
    const reading = await this.toText(document);
    const marks = reading.text?.signs?.actionLinks ?? [];
    noteActionLinks(this.reader.notes, document.url, marks, this.options.known);
    return reading;
  }

  private async toText(document: Fetched): Promise<Reading> {
    const { mode, links, known, signal, leases, custom } = this.options;
    const fetched = {
      ...document,
      authenticated: document.authenticated && leaseAt(leases, document.url) !== undefined,
    };
    const options = { mode, links, signOuts: known.signOuts };
    const contentType = fetched.headers['content-type'] ?? '';
    if (custom) return this.asSent(fetched);
    if (mode === 'raw' || fetched.status >= 400 || !isHtml(mediaTypeOf({ ...fetched, contentType })))
      return read(fetched, options, signal);
    const html = decodeBody(fetched.body, contentType, true);
    const fetch = this.resourcesOf(fetched);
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
  private async asSent(fetched: Fetched): Promise<Reading> {
    const { body, headers } = fetched;
    const contentType = mediaTypeOf({ body, contentType: headers['content-type'] ?? '' });
    const isMislabelled = !isText(contentType) || contentType === 'text/csv' ? looksLikeHtml(Buffer.from(body)) : false;
    if (body.length === 0 || !(isHtml(contentType) || isMislabelled)) return { fetched, contentType };
    const asPage = isMislabelled ? { ...fetched, headers: { ...headers, 'content-type': 'text/html' } } : fetched;
    return { ...(await read(asPage, { mode: 'raw' }, this.options.signal)), fetched, contentType };
  }

  private async inBrowser(leases: Lease[], orText = false): Promise<Reading | undefined> {
    const { url, admit, reader } = this;
    const { mode, signal, waitFor, scroll } = this.options;
    const { guard } = this.tiers.client;
    await guard.vet(url).catch((error) => Promise.reject(networkFailure(error, url)));
    const job = {
      url,
      raw: mode === 'raw',
      orText,
      hasWanted: waitFor ? this.hasWanted : undefined,
      stopsForm: this.stopsForm,
      scroll,
      lease: asOneLease(leases),
      admit,
      guard,
      setup: reader,
      signal,
    };
    const rendering = (await this.tiers.browserTier()).render(job).catch((error) => withTlsCause(error, guard, url));
    const fetched = await outlasting(leases.length > 0 ? signal : undefined, rendering);
    if (!fetched) return undefined;
    const reading = await this.digest(fetched);
    return fetched.stopped ? withStoppedForm(reading, fetched.stopped, url) : reading;
  }

  /** A browser sends no token when it asks for a page, so a stale one must not cost a page that cookies would get. */
  private async pageOverHttp(): Promise<Reading> {
    const first = await this.overHttp();
    const { status, tokenHeaders = {}, url } = first.fetched;
    const hasCookies = leaseAt(this.options.leases, url)?.session?.cookies.length;
    if (status !== 401 || Object.keys(tokenHeaders).length === 0 || !hasCookies) return first;
    const second = await this.overHttp(true);
    return second.text?.signs && second.fetched.status < 400 ? second : first;
  }

  private async overHttp(cookiesOnly = false): Promise<Reading> {
    const { leases, signal, custom } = this.options;
    const { method = 'GET', body: sentBody, headers = this.options.headers, bodyOf = readBody } = custom ?? {};
    const navigation = new Navigation(
      this.tiers.client,
      { leases, admit: this.admit, cookiesOnly, writesOnce: custom !== undefined },
      this.reader,
    );
    let next: NextRequest = {
      url: this.url,
      request: { method, body: sentBody },
    };
    for (;;) {
      const outgoing = { method: 'GET', signal, ...next.request, headers: { ...headers, ...next.request.headers } };
      const { url, response, ...sent } = await navigation.follow(next.url, outgoing);
      const body = await bodyOf(response, url).catch((error) => Promise.reject(networkFailure(error, url)));
      const head = { status: response.statusCode ?? 0, headers: response.headers as Fetched['headers'] };
      const reading = await this.digest({ tier: 'http', url, visited: navigation.visited, ...head, body, ...sent });
      const onward = !custom || custom.followsPages ? this.onwardFrom(reading) : undefined;
      if (!onward) return reading;
      if ('stopped' in onward) return withStoppedForm(reading, onward.stopped, this.url);
      next = onward;
    }
  }

  /** The request that the page would make at once in a browser, if it is one that a read may make. */
  private onwardFrom({ fetched, text }: Reading): NextRequest | { stopped: StoppedForm } | undefined {
    const refresh = refreshTarget(fetched.headers.refresh);
    const onward: Onward | undefined = refresh ? { href: refresh } : text?.signs?.onward;
    if (!onward || !/^https?:/.test(URL.parse(onward.href, fetched.url.href)?.protocol ?? '')) return undefined;
    const url = redirectTarget(onward.href, fetched.url);
    if (!onward.form) {
      const isReload = url.href.split('#')[0] === fetched.url.href.split('#')[0];
      return isReload || (fetched.status >= 400 && isSamePage(url, fetched.url)) ? undefined : { url, request: {} };
    }
    const form = { from: fetched.url, to: url, fields: new URLSearchParams(onward.form) };
    const stopped = this.stopsForm(form, fetched.visited ?? []);
    if (stopped) return { stopped };
    const headers = {
      'content-type': 'application/x-www-form-urlencoded',
      origin: fetched.url.origin,
      referer: `${fetched.url.origin}/`,
    };
    return { url, request: { method: 'POST', headers, body: Buffer.from(String(form.fields)) } };
  }
}
