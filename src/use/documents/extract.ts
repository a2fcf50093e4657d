import type { MODES } from '../../web/html/limits.js';
import type { Drawing } from '../../web/signs/drawing.js';
import type { PageFacts } from '../../web/signs/facts.js';
import type { Onward } from '../../web/signs/self-redirect.js';

export type Mode = (typeof MODES)[number];

/** What an HTML page shows of standing between the reader and the content. */
export interface Signs {
  facts: PageFacts;
  onward?: Onward;
  /** The marks of its links that change something. */
  actionLinks: string[];
  botWall: boolean;
  /** It has a challenge's markup, which with a refusing status is enough. */
  mayBeBotWall: boolean;
  drawing: Drawing;
}

export interface Extract {
  title: string;
  content: string;
  partial: boolean;
  warnings?: string[];
  signs?: Signs;
}
