import { Readable } from 'node:stream';
import { Scraper } from '../../src/use/read/scraper.js';
import { loginForm } from './servers.js';

const MEMBERS = '<h1>Members</h1><a href="/logout">Log out</a>';
const PUBLIC = '<h1>News</h1><p>High water is at noon.</p><a href="/login">Log in</a>';

/**
 * A site with no network, that accepts one token. `singleUse` replaces it with each answer; `slidingMs` gives its cookie an
 * expiry that each answer moves on; `idleMs` ends a session that is not used; `clockOffMs` is how wrong its own clock is.
 */
export class SimulatedSite {
  token = undefined;
  refusals = 0;
  requests = 0;
  /** It refuses everyone, as in an outage of its session store. */
  isDown = false;
  /** What it does with a stale cookie: `replace` it with a stranger's, `delete` it, or `leave` it. */
  toStale = 'replace';
  issued = 0;
  usedAt = 0;

  constructor(name, clock, { singleUse = false, slidingMs = 0, idleMs = Infinity, clockOffMs = 0 } = {}) {
    Object.assign(this, { name, clock, singleUse, slidingMs, idleMs, clockOffMs });
  }

  issue() {
    this.usedAt = this.clock();
    this.token = `token-${this.name}-${++this.issued}`;
    return this.token;
  }

  answer(path, cookieHeader = '') {
    const sent = /sid=([^;]*)/.exec(cookieHeader)?.[1];
    const ownTime = this.clock() + this.clockOffMs;
    const reply = (body, cookie) => ({
      body,
      headers: { date: new Date(ownTime).toUTCString(), 'set-cookie': cookie && [`${cookie}; Path=/; HttpOnly`] },
    });
    if (this.clock() - this.usedAt > this.idleMs) this.token = undefined;
    this.requests++;
    if (sent === undefined || sent !== this.token || this.isDown) {
      if (sent !== undefined) this.refusals++;
      const stale = { replace: `sid=stranger-${++this.issued}`, delete: 'sid=; Max-Age=0' }[this.toStale];
      return reply(path === '/public' ? PUBLIC : loginForm(), stale);
    }
    this.usedAt = this.clock();
    if (this.singleUse || path === '/regenerate') this.issue();
    const expiry = this.slidingMs ? `; Expires=${new Date(ownTime + this.slidingMs).toUTCString()}` : '';
    return reply(MEMBERS, `sid=${this.token}${expiry}`);
  }
}

/** The real scraper, whose requests go to simulated sites. */
export function scraperOf(sites) {
  const client = (guard) => ({
    guard,
    async request(url, { headers }) {
      const site = sites.find(({ name }) => name === url.hostname);
      if (site.isUnreachable) throw Object.assign(new Error('unreachable'), { code: 'ECONNREFUSED' });
      const { body, headers: own } = site.answer(url.pathname, headers.cookie);
      return Object.assign(Readable.from([Buffer.from(body)]), {
        statusCode: 200,
        headers: { 'content-type': 'text/html', ...own },
      });
    },
  });
  return new Scraper({ client, resolver: async () => ['93.184.216.34'] });
}
