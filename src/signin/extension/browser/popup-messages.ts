// What the popup and the background say to each other. No cookie or stored value passes here.
import type { Offer, Overview } from '../protocol.js';

export const POPUP_PAGE = 'popup.html';

export type PopupMessage =
  | { type: 'opened'; tabId?: number }
  | { type: 'agree' }
  | { type: 'share'; keep?: string; despiteRisks?: boolean }
  | { type: 'declined' }
  | { type: 'login'; keep?: string }
  | { type: 'stop'; share: string }
  | { type: 'open'; request: string }
  | { type: 'deny'; request: string };

/** What came of the person's last wish. It waits for them if the popup has closed meanwhile. */
export interface Outcome {
  site?: string;
  text?: string;
  isError?: boolean;
  /** Nothing was stored, because of these. */
  risks?: string[];
  keep?: string;
}

export interface PopupState extends Overview {
  trouble?: string;
  /** Absent on a tab that shows no web site. */
  offer?: Offer;
  /** The tab's site is shared from the tab's own store. */
  isShared: boolean;
  isBusy: boolean;
  outcome?: Outcome;
}
