// A session has one state. This keeps a browser context's copy of it level with the vault's, in both directions.
import { printable } from '../../../base/text.js';
import { carries, Successors } from '../../../store/redact/successors.js';
import { pathsHolding, sessionTokens } from '../../../store/redact/tokens.js';
import type { Lease } from '../../../store/session/access.js';
import { type Cookie, cookieId } from '../../../store/session/items/cookie.js';
import {
  type Changes,
  changesBetween,
  countOf,
  originInSite,
  type Session,
  type SiteState,
  type StorageItem,
  sitesOf,
  stateOfSites,
  storageId,
  withRotation,
} from '../../../store/session/state.js';
import type { Cdp } from '../cdp.js';
import type { StorageEdit } from '../in-page/write-storage.js';
import type { Tab } from '../tab.js';
import type { Traffic } from '../traffic.js';
import type { TokenWatch } from '../watch-tokens.js';
import { readCookies, writeCookies } from './cookies.js';
import { LiveStorage } from './live-storage.js';
import { isStub, restoreStorage } from './storage.js';

const EMPTY: SiteState = { cookies: [], storage: [] };
const MAX_OVERWRITTEN = 16;
/** Chrome may report a worker's request this much after a write that came later. */
const REPORT_LAG_MS = 50;
/** A larger item that the vault no longer has may have been left out for its size, so it is not taken from a page. */
const MAX_REMOVED_LENGTH = 16 * 1024;

interface Host {
  readonly cdp: Cdp;
  readonly id: string;
  readonly tokens: TokenWatch;
  openSideTab(): Promise<Tab>;
}

export interface Exchange {
  /** The context has made no request since others could change the vault, so where both changed an item the vault's is the newer. */
  vaultLeads?: boolean;
  /** The pages are about to end, and are given nothing. */
  onlyStores?: boolean;
}

export class Mirror {
  readonly storage: LiveStorage;
  readonly successors = new Successors();
  /** Rises each time that a cookie or a stored token gets a new value from this context's pages. */
  replacements = 0;
  /** Are called when a page has changed something. */
  readonly listeners = new Set<() => void>();
  /** The vault has storage that the pages have not been given yet. */
  private isBehind = false;
  /** What the context held at the last exchange. */
  private held = EMPTY;
  /** The vault's version of each of those items. Chrome writes some of them differently. */
  private level = EMPTY;
  private heldTokens?: string[];
  private refused?: string[];
  private queue: Promise<unknown> = Promise.resolve();
  /** The versions of items that were written over, and when. */
  private overwritten: { item: StorageItem; at: number }[] = [];
  private readonly pinned = new Set<string>();

  /** @param allows The origins whose storage the context may have. */
  constructor(
    private readonly host: Host,
    private readonly session: Session | undefined,
    private readonly allows: (origin: string) => boolean = () => true,
  ) {
    this.storage = new LiveStorage(this.concerns, this.changed, () => host.openSideTab());
  }

  /** The tokens that the pages' scripts can read. */
  get tokens(): string[] {
    const cookies = this.held.cookies.filter(({ httpOnly }) => !httpOnly);
    this.heldTokens ??= sessionTokens({ ...this.session, cookies, storage: this.held.storage });
    return this.heldTokens;
  }

  follow(tab: Tab, traffic: Traffic): void {
    this.storage.follow(tab, traffic, this.session?.storage.map(({ origin }) => origin) ?? []);
    tab.on('Network.responseReceivedExtraInfo', ({ headers }) => {
      if (Object.keys(headers).some((name) => name.toLowerCase() === 'set-cookie')) this.changed();
    });
    tab.on('Page.frameNavigated', ({ frame }) => {
      if (frame.parentId || isStub(frame.url)) return;
      if (this.isBehind) this.changed();
      else this.successors.delivered(true);
    });
  }

  /** Fills a new context, and after that does nothing. Returns warnings of what Chrome refused. */
  async load(tab: Tab, session: Session): Promise<string[]> {
    if (!this.refused) {
      this.level = this.partOf(session);
      const cookies = await writeCookies(this.host.cdp, session.cookies, this.host.id);
      const storage = await restoreStorage(tab, this.level.storage);
      for (const item of storage.held) this.storage.watch.add(item);
      this.hold(stateOfSites({ cookies: cookies.held, storage: storage.held }, sitesOf(session)));
      this.storage.watch.unread.clear();
      this.refused = [
        ...cookies.refused.map(({ name, domain }) => `the cookie "${printable(name)}" of ${domain}`),
        ...storage.refused.map((key) => `the storage item "${printable(key)}"`),
      ];
    }
    return this.refused.map((what) => `Chrome refused ${what}. The rest was restored.`);
  }

  /** What the context would have to be given, to have this state of the session. */
  lacks(session: Session): Changes {
    return changesBetween(this.level, this.partOf(session));
  }

  async hasNewCookies(): Promise<boolean> {
    const cookies = await this.cookies();
    return countOf(changesBetween({ ...this.held, storage: [] }, { cookies, storage: [] })) > 0;
  }

  /**
   * For a request that was made with a credential which we have since written over: puts the storage back as the page
   * knew it, until `unpin`. Some libraries throw a renewed token away when storage has changed under their request.
   */
  pinFor(text: string, madeAt: number): Promise<void> {
    return this.inOrder(async () => {
      const { successors } = this;
      const known = this.overwritten.filter(({ at }) => madeAt <= at + REPORT_LAG_MS).map(({ item }) => item);
      const isMeant = ({ value }: StorageItem) => successors.replacedIn(value).some((old) => carries(text, old));
      const versions = new Map([...known, ...this.held.storage].filter(isMeant).map((item) => [storageId(item), item]));
      const heldValues = new Map(this.held.storage.map((item) => [storageId(item), item.value]));
      const edits = [...versions].map(([id, item]) => ({ ...item, base: heldValues.get(id) }));
      const written = await this.write(edits.filter(({ value, base }) => value !== base));
      this.level = withRotation(this.level, { storage: written });
      for (const id of versions.keys()) this.pinned.add(id);
    });
  }

  unpin(): void {
    this.pinned.clear();
  }

  /** Stores what the pages have changed, and gives them what others have stored. */
  exchange(lease: Lease, how: Exchange = {}): Promise<void> {
    return this.inOrder(async () => {
      if (!this.refused) return;
      const [cookies, storage] = [await this.cookies(), await this.storage.read()];
      this.host.tokens.seen.addState({ cookies, storage, credentialPaths: lease.session?.credentialPaths });
      lease.reread();
      if (!lease.session) return;
      this.store(lease, lease.session, { cookies, storage }, how);
      if (lease.session && !how.onlyStores) await this.deliver(lease.session);
    });
  }

  private inOrder(work: () => Promise<void>): Promise<void> {
    const done = this.queue.then(work);
    this.queue = done.catch(() => {});
    return done;
  }

  private readonly concerns = (origin: string): boolean =>
    this.session !== undefined &&
    sitesOf(this.session).some((site) => originInSite({ origin }, site)) &&
    this.allows(origin);

  private readonly changed = (): void => {
    for (const listener of this.listeners) listener();
  };

  private async cookies(): Promise<Cookie[]> {
    const cookies = await readCookies(this.host.cdp, this.host.id);
    return stateOfSites({ cookies, storage: [] }, this.session ? sitesOf(this.session) : []).cookies;
  }

  private partOf({ cookies, storage, credentialPaths }: Session): SiteState {
    return { cookies, storage: storage.filter(({ origin }) => this.allows(origin)), credentialPaths };
  }

  private hold(state: SiteState): void {
    Object.assign(this, { held: state, heldTokens: undefined });
  }

  /** What others have changed in the vault. It notes the values that they replaced. */
  private changesOfOthers(session: Session): Changes {
    const theirs = this.lacks(session);
    this.successors.follow(this.partOf(session), countOf(theirs) > 0 ? this.level : undefined);
    return theirs;
  }

  private store(lease: Lease, session: Session, now: SiteState, { vaultLeads }: Exchange): void {
    const { tokens: watch } = this.host;
    const [before, theirs] = [this.held, this.changesOfOthers(session)];
    const all = changesBetween(before, now);
    const theirIds = new Set([...theirs.cookies.map(cookieId), ...storageOf(theirs).map(storageId)]);
    const oldValues = new Map(before.cookies.map((cookie) => [cookieId(cookie), cookie.value]));
    const isNewValue = (cookie: Cookie) => cookie.value !== oldValues.get(cookieId(cookie));
    // To delete or repeat a value that another has just replaced must not undo the new one.
    const ours: Changes = {
      cookies: all.cookies.filter((cookie) => isNewValue(cookie) || !theirIds.has(cookieId(cookie))),
      storage: all.storage.filter((item) => !(vaultLeads && theirIds.has(storageId(item)))),
      removedStorage: all.removedStorage.filter((item) => !theirIds.has(storageId(item))),
    };
    if (countOf(all) > 0) {
      const oldTokens = storageOf(ours).length > 0 ? this.tokens : [];
      // An overruled database is merged record by record, which takes the version that the vault's was made from.
      const overruled = before.storage.filter((item) => item.area === 'indexeddb' && theirIds.has(storageId(item)));
      this.hold(withRotation(now, { storage: vaultLeads ? overruled : [] }));
      if (ours.cookies.some(isNewValue) || oldTokens.some((token) => !this.tokens.includes(token))) this.replacements++;
    }
    const { credentialPaths, tokenHeaders, authorization } = session;
    const upToDate = <T extends { value: string }>(item: T) => ({
      ...item,
      value: this.successors.upToDate(item.value),
    });
    const sent = { ...ours, cookies: ours.cookies.map(upToDate), storage: ours.storage.map(upToDate) };
    lease.store({
      ...sent,
      credentialPaths: pathsHolding({ ...now, credentialPaths }, watch.sent),
      // The answer to a request may have replaced the very token that the request carried.
      tokenHeaders: [before, now].flatMap((one) =>
        watch.sentHeaders.rulesIn({ ...one, tokenHeaders, authorization }, Date.now()),
      ),
    });
    // The vault may have refused an item, and the page keeps it all the same. One that was corrected goes back to it.
    const stored = lease.session ?? session;
    const levelled = <T extends { value: string }>(items: T[], inVault: T[], idOf: (item: T) => string) =>
      items.flatMap((item) =>
        upToDate(item).value === item.value ? inVault.filter((one) => idOf(one) === idOf(item)) : item,
      );
    const without = withRotation(this.level, {
      cookies: ours.cookies.map((cookie) => ({ ...cookie, expiresAt: 0 })),
      removedStorage: storageOf(ours),
    });
    this.level = withRotation(without, {
      cookies: levelled(ours.cookies, stored.cookies, cookieId),
      storage: levelled(ours.storage, stored.storage, storageId),
    });
  }

  private async deliver(session: Session): Promise<void> {
    const theirs = this.changesOfOthers(session);
    if (theirs.cookies.length > 0) {
      const ids = new Set(theirs.cookies.map(cookieId));
      const { held } = await writeCookies(this.host.cdp, theirs.cookies, this.host.id);
      const written = held.filter((cookie) => ids.has(cookieId(cookie)));
      const untouched = this.held.cookies.filter((cookie) => !ids.has(cookieId(cookie)));
      this.hold({ ...this.held, cookies: [...untouched, ...written] });
      this.level = withRotation(this.level, { cookies: theirs.cookies });
    }
    const heldValues = new Map(this.held.storage.map((item) => [storageId(item), item.value]));
    const edits = [
      ...theirs.storage,
      ...theirs.removedStorage
        .filter(({ area, value }) => area !== 'indexeddb' && value.length <= MAX_REMOVED_LENGTH)
        .map((item) => ({ ...item, removes: true })),
    ].map((item) => ({ ...item, base: heldValues.get(storageId(item)) }));
    const written = await this.write(edits.filter((edit) => !this.pinned.has(storageId(edit))));
    const behind = new Set(edits.map(storageId));
    for (const item of written) behind.delete(storageId(item));
    const isBehind = (item: StorageItem) => behind.has(storageId(item));
    this.level = withRotation(this.level, {
      storage: theirs.storage.filter((item) => !isBehind(item)),
      removedStorage: theirs.removedStorage.filter((item) => !isBehind(item)),
    });
    this.isBehind = behind.size > 0;
    if (!this.isBehind) this.successors.delivered();
  }

  /** Writes into the pages, and returns the items that they now have. */
  private async write(edits: StorageEdit[]): Promise<StorageItem[]> {
    if (edits.length === 0) return [];
    const waiting = await this.storage.write(edits);
    const done = edits.filter((edit) => !waiting.includes(edit));
    const itemOf = ({ origin, area, key, value }: StorageItem) => ({ origin, area, key, value });
    const [storage, removedStorage] = [done.filter(({ removes }) => !removes), done.filter(({ removes }) => removes)];
    this.hold(withRotation(this.held, { storage: storage.map(itemOf), removedStorage }));
    const at = performance.now();
    const old = done.flatMap((edit) =>
      edit.base === undefined ? [] : { item: itemOf({ ...edit, value: edit.base }), at },
    );
    this.overwritten = [...this.overwritten, ...old].slice(-MAX_OVERWRITTEN);
    for (const item of storage.filter(({ area }) => area === 'indexeddb')) {
      this.storage.watch.add(itemOf(item));
      this.storage.watch.markUnread(item.origin, item.key);
    }
    return done.map(itemOf);
  }
}

function storageOf({ storage, removedStorage }: Changes): StorageItem[] {
  return [...storage, ...removedStorage];
}
