// How the addresses of links and images are written.
import type { LINK_STYLES } from '../html/limits.js';

export type LinkStyle = (typeof LINK_STYLES)[number];

/** Addresses may add this much to the size of the page itself. A long `base` would otherwise be repeated without end. */
const ALLOWANCE = { times: 4, plus: 64 * 1024 };

export interface LinkOptions {
  url: string;
  base: string;
  style: LinkStyle;
  /** The length of the page's HTML. */
  size: number;
  /** Says which links to write as plain words. */
  withholds?(target: URL, label: string): boolean;
}

export class Links {
  private allowance: number;
  private readonly origin?: string;

  constructor(private readonly options: LinkOptions) {
    this.allowance = ALLOWANCE.times * options.size + ALLOWANCE.plus;
    this.origin = URL.parse(options.url)?.origin;
  }

  /** Some addresses were left out to bound the size of the text. */
  get ranOut(): boolean {
    return this.allowance < 0;
  }

  /** Undefined when it is to be written as plain words. */
  addressOf(reference: string, label = ''): string | undefined {
    const { base, style, withholds } = this.options;
    // A jump within the page leads to nothing new. A script's route after `#/` does.
    if (style === 'none' || /^#(?!!?\/)/.test(reference) || reference.startsWith('data:')) return undefined;
    this.allowance -= base.length + reference.length;
    const url = this.ranOut ? null : URL.parse(reference, base);
    if (!url || !/^(https?|mailto|tel|ftp):$/.test(url.protocol) || withholds?.(url, label)) return undefined;
    const isNear = style === 'relative' && url.origin === this.origin && !url.pathname.startsWith('//');
    const address = isNear ? url.pathname + url.search + url.hash : url.href;
    return address.replace(/[()<> \\`|]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  }
}
