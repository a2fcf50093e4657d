// What a read, an API request and a download have in common: the URL picks the session, time is limited, and the outcome is audited.

import { unlessAborted } from '../../base/async.js';
import { TimeLimit } from '../../base/time-limit.js';
import type { AuditEvent } from '../../store/audit/record.js';
import { refusePlaceholder } from '../../store/redact/placeholders.js';
import type { Lease, NoSession } from '../../store/session/access.js';
import { withProviders } from '../../store/session/linked.js';
import { parseUrl, siteOf, withoutQuery } from '../../store/session/reach/site.js';
import { requireWithinSites } from '../../web/net/guard.js';
import { refusalOf } from './failures.js';
import type { Reader } from './reader.js';
import { emptyResult } from './reading.js';
import type { ApiResult } from './result.js';
import type { Scraper } from './scraper.js';
import { knowledgeOf } from './verdict/walls.js';
import type { HowToGet, Visit } from './visit.js';

/** An address with its session, before it is said how to get it. */
export interface Target extends Omit<Visit, keyof HowToGet> {
  /** The session of the address, or why there is none. */
  found: Lease | NoSession;
}

/** The address as the caller wrote it, and what the audit trail calls the call. */
interface Asked extends Pick<AuditEvent, 'event' | 'field'> {
  url: string;
  signal?: AbortSignal;
}

/** One caller's wish for one address. It is opened, and then ends with a result or fails with an error. */
export class SiteCall {
  readonly limit: TimeLimit;
  private url?: URL;
  private cookieCount = 0;

  constructor(
    private readonly scraper: Scraper,
    private readonly reader: Reader,
    private readonly asked: Asked,
  ) {
    this.limit = new TimeLimit(scraper.timeoutMs, asked.signal);
  }

  open(): Target {
    const { reader } = this;
    refusePlaceholder(this.asked.url, 'address');
    const url = parseUrl(this.asked.url);
    this.url = url;
    requireWithinSites(url, reader.settings.network.sites);
    const found = reader.lease(url);
    const leases = 'missing' in found ? [] : withProviders(reader, found, url);
    const known = knowledgeOf(leases, leases.length > 0 ? reader.notes.get(siteOf(url)) : undefined);
    this.cookieCount = leases[0]?.session?.cookies.length ?? 0;
    return { reader, url, found, leases, known, tiers: this.scraper.tiersFor(reader), signal: this.limit.signal };
  }

  inTime<T>(work: Promise<T>): Promise<T> {
    return unlessAborted(this.limit.signal, work);
  }

  /** The result for an expected failure. Any other is thrown again. */
  refusal(error: unknown): ApiResult {
    this.limit.end();
    const { status, reason, message } = refusalOf(error);
    const ownStatus = reason === 'unsupported_scheme' ? 'blocked' : reason === 'login_required' ? reason : status;
    return { status: ownStatus, ...emptyResult(this.url ? withoutQuery(this.url) : ''), reason, message };
  }

  end<T extends { status: string; reason?: string }>(result: T): T {
    const { url, cookieCount: count } = this;
    const { event, field } = this.asked;
    this.limit.end();
    const { status: outcome, reason } = result;
    this.reader.audit({ event, outcome, site: url && siteOf(url), url: url?.href, field, count, reason });
    return result;
  }
}

/** What tells one held result from another. A lease's id changes with each login, so none is served after a logout. */
export function subjectOf({ reader, url, found }: Target, ...more: unknown[]): unknown[] {
  return ['missing' in found ? reader.keyOf('') : found.id, reader.settings.network.sites, url.href, ...more];
}
