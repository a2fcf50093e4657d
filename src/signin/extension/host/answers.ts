// What the host does for each of the extension's requests.
import { FerryError, usageError } from '../../../base/errors.js';
import { SECOND } from '../../../base/time.js';
import { type Cookie, cookieId } from '../../../store/session/items/cookie.js';
import { parseUrl, siteOf } from '../../../store/session/reach/site.js';
import { grantConsent } from '../../../store/vault/consent.js';
import type { Home } from '../../../store/vault/home.js';
import { keepSession, parseKeep } from '../../../store/vault/sessions/kept-logins.js';
import type { Share } from '../../../store/vault/sessions/shares.js';
import { pushChanges } from '../../../sync/source/push.js';
import { privateRuleFor } from '../../../web/net/allow-private.js';
import { withoutOneTimeParts } from '../../../web/signs/addresses.js';
import { type Calls, type Overview, PROTOCOL } from '../protocol.js';
import { ShareChecks } from './checks.js';
import { MAX_ANSWER_BYTES } from './frames.js';
import { overviewFor } from './overview.js';
import { beginShare, endShare, homeFor, liveShares, offerFor, sinksFor } from './sharing.js';
import { levelShare } from './store-cookies.js';
import { answerWaiting, denyWaiting } from './waiting.js';

/** A sink tells within this time whether a cookie came with a login page. */
const STANDING_MS = 5 * SECOND;
const MAX_REMEMBERED = 1000;

type Handlers = {
  [Type in keyof Calls]: (call: Home, body: Calls[Type][0]) => Calls[Type][1] | Promise<Calls[Type][1]>;
};

export class Answers {
  /** Known from the extension's greeting, before which nothing else is answered. */
  private profile?: string;
  private hasStored = false;
  /** Counts the times that a cookie became fit for the browser by waiting alone. */
  private ripenings = 0;
  private readonly checks: ShareChecks;
  private readonly privateRules = new Map<string, string>();
  private readonly firstSeen = new Map<string, number>();
  private readonly closing = new AbortController();

  /** @param changed Is called when the overview may have changed, although the vault has not. */
  constructor(
    private readonly home: Home,
    private readonly changed: () => void,
  ) {
    this.checks = new ShareChecks(home, changed);
  }

  async to(call: Home, type: keyof Calls, body: object): Promise<unknown> {
    if (!this.profile && type !== 'hello') throw usageError('The extension has not said hello. Reload it.');
    return this.handlers[type](call, body as never);
  }

  overview(call: Home): Overview {
    const { shares, requests } = overviewFor(call, this.profile ?? '', {
      checks: this.checks.running,
      privateRules: this.privateRules,
    });
    return { shares: shares.map((one) => ({ ...one, version: `${one.version} ${this.ripenings}` })), requests };
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.checks.close();
  }

  /** Offers the browser's last changes to the sinks, since nothing may be left running to do that. */
  async deliverRest(): Promise<void> {
    if (this.hasStored) await pushChanges(this.home);
  }

  private readonly handlers: Handlers = {
    hello: (call, { protocol, profile }) => {
      if (protocol !== PROTOCOL)
        throw usageError(
          `The extension and cookieferry are of different versions. Run this, and reload the extension: ${call.command('extension', 'install')}`,
        );
      this.profile = profile;
      return this.overview(call);
    },
    offer: (call, place) => {
      const { notes, ...offer } = offerFor(call, this.profile ?? '', place);
      return { ...offer, notes: notes.map((note) => call.redactor.text(note)) };
    },
    agree: (call, { url, request }) => {
      grantConsent(homeFor(call, siteOf(parseUrl(url)), request));
      return {};
    },
    share: (call, request) => {
      const { id, risks } = beginShare(call, this.profile ?? '', request);
      if (!id) return { risks: risks?.map((risk) => call.redactor.text(risk)) };
      this.hasStored = true;
      this.checks.afterSharing(id);
      void this.notePrivateRule(call, id, parseUrl(request.url));
      return { id };
    },
    level: (call, snapshot) => {
      const share = this.shareOf(call, snapshot.share);
      if (share.profile !== this.profile) throw notShared();
      const comparison = levelShare(
        call.as({ tenant: share.tenant, user: share.user }),
        share,
        snapshot,
        this.hasStood,
      );
      if (!comparison) return { cookies: [], more: false };
      this.hasStored ||= comparison.toVault.length > 0;
      this.checks.afterLevelling(share.id, comparison);
      let room = MAX_ANSWER_BYTES / 2;
      const cookies = comparison.toBrowser.filter((cookie) => {
        room -= Buffer.byteLength(JSON.stringify(cookie));
        return room > 0;
      });
      const { tenant, user, site } = share;
      if (cookies.length > 0)
        call.audit({ event: 'write_back', outcome: 'ok', tenant, user, site, count: cookies.length });
      return { cookies, more: room <= 0 };
    },
    stop: async (call, { share: id }) => {
      const share = this.shareOf(call, id);
      endShare(call, share, 'stopped');
      const missed = (await pushChanges(call)).flatMap(({ ok, peer }) => (ok ? [] : peer));
      const rest =
        missed.length > 0 ? ` ${missed.join(' and ')} could not be reached, and will drop it at the next sync.` : '';
      return { text: `${share.site} is no longer shared. You are still signed in here.${rest}` };
    },
    deny: (call, { request }) => {
      denyWaiting(call, request);
      return {};
    },
    login: async (own, { url: address, keep, request }) => {
      const url = new URL(withoutOneTimeParts(parseUrl(address)));
      const [home, keepMs] = [homeFor(own, siteOf(url), request), keep === undefined ? undefined : parseKeep(keep)];
      const { login } = await import('../../window/login.js');
      const { site, confirmed, warnings } = await login(home, { url, signal: this.closing.signal });
      if (keepMs) keepSession(home, site, keepMs, 'newest');
      answerWaiting(home, home.keyOf(site));
      this.hasStored = true;
      const text = `${confirmed ? 'Signed in to' : 'Saved the state of'} ${site}, in a session of its own.`;
      return { text: home.redactor.text([text, ...warnings].join(' ')) };
    },
  };

  private shareOf(call: Home, id: string): Share {
    const share = liveShares(call).find((one) => one.id === id);
    if (share) return share;
    throw notShared();
  }

  private readonly hasStood = (cookie: Cookie): boolean => {
    const key = cookieId(cookie) + cookie.value;
    const since = this.firstSeen.get(key);
    if (since !== undefined) return performance.now() - since >= STANDING_MS - SECOND;
    if (this.firstSeen.size > MAX_REMEMBERED) this.firstSeen.clear();
    this.firstSeen.set(key, performance.now());
    setTimeout(() => {
      this.ripenings++;
      this.changed();
    }, STANDING_MS).unref();
    return false;
  };

  private async notePrivateRule(home: Home, id: string, url: URL): Promise<void> {
    const { network } = home.settings;
    const rule = await privateRuleFor(url, sinksFor(home, url).length > 0 ? { ...network, allowPrivate: [] } : network);
    if (!rule) return;
    this.privateRules.set(id, rule);
    this.changed();
  }
}

function notShared(): FerryError {
  return new FerryError('not_shared', 'That site is no longer shared. To share it, open it and press Share.');
}
