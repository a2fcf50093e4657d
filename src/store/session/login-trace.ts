/** What told a site signed out from the same site signed in, while a person signed in to it. It holds no values. */
export interface LoginTrace {
  /** The addresses, as patterns, of the pages that asked for a credential and were not the members' page too. */
  steps: string[];
  /** The shapes of those pages' forms: the kinds and names of their fields. */
  shapes: string[];
  /** Addresses that sign out, although their names do not say so. */
  signOuts: string[];
  /** The names of the cookies and storage items that appeared or changed. */
  changed: string[];
  /** The landing page showed text that the server had not sent. Undefined when the two could not be compared. */
  drawsByScript?: boolean;
}

/** For each list of a trace. */
export const MAX_TRACE_ENTRIES = 16;
export const MAX_TRACE_TEXT = 400;

export function boundedList(entries: Iterable<string>): string[] {
  return [...new Set(entries)].filter(({ length }) => length <= MAX_TRACE_TEXT).slice(-MAX_TRACE_ENTRIES);
}

/** What a request without the session got, as far as it takes to know that page again. */
export interface StrangersView {
  /** Where it ended, as a pattern. */
  address: string;
  /** The kind of wall that it seemed to be, if any, and that wall's mark. */
  kind?: string;
  mark?: string;
  words: string[];
}

/** What this machine has learnt of a site by reading it. */
export interface SiteNotes {
  signOuts: string[];
  /** The page that last showed one of those. */
  membersPage?: string;
  /** The marks of the links that change something. */
  actionLinks?: string[];
  /** By the address that was asked for, oldest first. */
  strangers: { asked: string; at: number; view: StrangersView }[];
  /** The tier that pages of one make need, oldest first. */
  makes: { make: string; tier: 'http' | 'browser'; until: number }[];
}

/** The notes of one tenant and user. */
export interface Notebook {
  get(site: string): SiteNotes;
  change(site: string, change: Partial<SiteNotes>): void;
}
