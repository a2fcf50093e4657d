import type { Locator, Redactor } from '../../../store/redact/redactor.js';
import { type Notice, readNotices } from '../../../web/chrome/in-page/notices.js';
import { unlessGone } from '../../../web/chrome/settle.js';
import type { Tab } from '../../../web/chrome/tab.js';
import type { Credential } from '../credentials/references.js';
import { type Acquaintance, Control, isSameNode, type NodeRef, stale } from '../input/control.js';
import { describeChanges, filteredLines, filteredNotices } from './changes.js';
import { KnownNames } from './renaming.js';
import { type Line, type NumberedLine, readTree, textOfLine, withoutBrokenValues } from './snapshot.js';

const MAX_NOTICES = 8;

export type Uid = string | number;

export const numberOf = (uid: Uid) => Number(String(uid).replace(/^uid=/, ''));

/** The elements that an agent has been shown. Each keeps its uid from one snapshot to the next, and no uid is ever used for another. */
export class Elements {
  /** The fields that were given a credential. */
  secretFields: { ref: NodeRef; credential: Credential }[] = [];
  private readonly nodes = new Map<number, NodeRef>();
  private readonly names = new Map<number, KnownNames>();
  private lastUid = 0;
  /** The page as it was last read. */
  private lines: NumberedLine[] = [];
  /** The uid of the element that was last acted on. */
  private lastUsed?: number;
  private banners = new Set<string>();

  /** @param locator Knows every value that the page holds by the time that it is called. */
  constructor(private readonly locator: () => Promise<Locator | undefined>) {}

  async control(tab: Tab, uid: Uid): Promise<Control> {
    const ref = this.nodes.get(numberOf(uid));
    const control = ref?.tab === tab ? await Control.resolve(ref, this.acquaintance(numberOf(uid), ref)) : undefined;
    if (!control) throw stale(`uid=${numberOf(uid)}`);
    this.lastUsed = numberOf(uid);
    return control;
  }

  /** The page's lines, of which the agent is not told. */
  async peek(tab: Tab): Promise<Line[]> {
    return withoutBrokenValues(await readTree(tab), await this.locator());
  }

  async read(tab: Tab): Promise<NumberedLine[]> {
    const raw = await readTree(tab);
    const tree = withoutBrokenValues(raw, await this.locator());
    const rawNames = new Map(raw.map(({ ref, name }) => [ref.backendNodeId, name]));
    const known = new Map(
      [...this.nodes].filter(([, ref]) => ref.tab === tab).map(([uid, ref]) => [ref.backendNodeId, uid]),
    );
    this.lines = tree.map((line) => {
      const uid = known.get(line.ref.backendNodeId) ?? ++this.lastUid;
      this.nodes.set(uid, line.ref);
      const names = this.names.get(uid) ?? new KnownNames();
      names.shown = rawNames.get(line.ref.backendNodeId);
      this.names.set(uid, names);
      const secret = line.value && this.secretFields.find(({ ref }) => isSameNode(ref, line.ref));
      return {
        ...line,
        uid,
        text: textOfLine(secret ? { ...line, value: `[REDACTED:${secret.credential.name}]` } : line),
      };
    });
    return this.lines;
  }

  /** The fields that were given a credential, and those that held a hidden value when the page was last read. */
  holdingValues(holdsValue: (text: string) => boolean): { ref: NodeRef }[] {
    return [...this.secretFields, ...this.lines.filter(({ value }) => value !== '' && holdsValue(value))];
  }

  /** What is different since the page was last read. Only filtered texts are compared, so that no hidden value decides what is told. */
  async changes(tab: Tab, hasSubmitted: boolean, redactor: Redactor): Promise<{ text: string; showsError: boolean }> {
    const before = this.lines;
    const after = await this.read(tab);
    const frames = new Set([tab.targetId, ...after.map(({ ref }) => ref.frameId)]);
    const ofFrames = await Promise.all([...frames].map((frame) => tab.run(readNotices, [], frame).catch(unlessGone)));
    const filter = redactor.filter();
    const notices = this.newsAmong(
      ofFrames.flatMap((some) => filteredNotices(some ?? [], filter)),
      hasSubmitted,
      after[0]?.uid !== before[0]?.uid,
    );
    return {
      text: describeChanges(filteredLines(before, filter), filteredLines(after, filter), notices, this.lastUsed),
      showsError: notices.some(({ kind }) => kind === 'error'),
    };
  }

  private acquaintance(uid: number, ref: NodeRef): Acquaintance {
    return {
      newName: async () => {
        const name = await this.names.get(uid)?.news(ref);
        if (name === undefined) return undefined;
        // A text may be one piece of a value, which only its neighbours give away.
        const lines = await this.peek(ref.tab);
        return lines.find((line) => isSameNode(line.ref, ref))?.name ?? '';
      },
      uidOf: (other) => {
        const [known] = [...this.nodes].find(([, one]) => isSameNode(one, other)) ?? [];
        if (known === undefined) this.nodes.set(++this.lastUid, other);
        return known ?? this.lastUid;
      },
    };
  }

  /** A banner that came with the page is told once. An error that answers a form is told each time that the form is sent. */
  private newsAmong(shown: Notice[], hasSubmitted: boolean, isNewDocument: boolean): Notice[] {
    const news = shown.filter(
      ({ kind, text, isNew }) => !this.banners.has(text) && (isNew || (hasSubmitted && kind === 'error')),
    );
    const isBanner = ({ text }: Notice) => this.banners.has(text) || (isNewDocument && !hasSubmitted);
    this.banners = new Set(shown.filter(isBanner).map(({ text }) => text));
    return [...news.filter(({ kind }) => kind === 'error'), ...news.filter(({ kind }) => kind !== 'error')].slice(
      0,
      MAX_NOTICES,
    );
  }

  /** A new document may be in another process, whose node ids mean other nodes. */
  forgetFrame(frameId: string): void {
    const isGone = (ref: NodeRef) => ref.frameId === frameId || ref.tab.targetId === frameId;
    for (const [uid, ref] of this.nodes)
      if (isGone(ref)) for (const byUid of [this.nodes, this.names]) byUid.delete(uid);
    this.secretFields = this.secretFields.filter(({ ref }) => !isGone(ref));
  }
}
