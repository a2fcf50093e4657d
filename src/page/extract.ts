import type { MODES } from './limits.js';

export type Mode = (typeof MODES)[number];

/** What an HTML page shows of standing between the reader and the content. */
export interface Signs {
  asksToSignIn: boolean;
  onlyAsksToSignIn: boolean;
  /** It offers to sign in, or to sign out. */
  signedOut: boolean;
  signedIn: boolean;
  /** It has little to read. */
  sparse: boolean;
  botWall: boolean;
  /** It has a challenge's markup, which with a refusing status is enough. */
  mayBeBotWall: boolean;
  /** Its content is still to be drawn by a script. */
  shell: boolean;
}

export interface Extract {
  title: string;
  content: string;
  partial: boolean;
  signs?: Signs;
}
