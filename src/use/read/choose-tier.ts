// Which tier reads a page. It goes by facts alone, and does no input or output.
import { DOUBTS, type Drawing } from '../../web/signs/drawing.js';
import type { RENDERINGS } from './limits.js';

/** What the caller asked for. */
export interface Wish {
  render: (typeof RENDERINGS)[number];
  /** It is a request of the caller's own making, whose answer is taken as it was sent. */
  isCustom: boolean;
  isRaw: boolean;
  scrolls: boolean;
  hasSession: boolean;
  /** The session may not go to the address, so a browser that held it could not either. */
  isBarred: boolean;
}

/** What the HTTP tier's answer showed, and what is known of the site. */
export interface Answer extends Pick<Drawing, 'doubt' | 'unfinished'> {
  /** The server asks for HTTP/2. */
  wantsOtherVersion: boolean;
  /** It is HTML, and neither an error nor a bot check, which the scraper does not try to pass. */
  isPage: boolean;
  /** It would send a sign-on form that a read may not send. */
  stopsAtSignOn: boolean;
  wall?: 'possible' | 'certain';
  lacksWantedText: boolean;
  usesStorage: boolean;
  /** Whether the login's landing page showed text that the server had not sent, if that is known. */
  drawsByScript?: boolean;
  hasScriptFiles: boolean;
  /** The tier that pages of this make have turned out to need. */
  remembered?: 'http' | 'browser';
}

/**
 * - `http`: the plain answer is what a browser would draw.
 * - `as_sent`: the plain answer stands, although a browser might draw more.
 * - `browser`: draw the page.
 * - `browser_if_any`: a browser may get what the HTTP tier could not.
 * - `compare`: draw the page, and remember whether that showed anything more.
 * - `read_scripts`: `compare` if one of its script files draws what it fetches, and otherwise `http`.
 */
export type Tier = 'http' | 'as_sent' | 'browser' | 'browser_if_any' | 'compare' | 'read_scripts';

export function startsInBrowser({ render, isCustom, scrolls, isBarred }: Wish): boolean {
  return !isCustom && !isBarred && (render === 'always' || (render === 'auto' && scrolls));
}

/** How much doubt it takes to look in a browser depends on whether the site is known to draw by script. */
function isSlight({ doubt, drawsByScript }: Answer): boolean {
  const least = drawsByScript ? 'scripts' : drawsByScript === false ? 'likely' : 'place';
  return DOUBTS.indexOf(doubt) < DOUBTS.indexOf(least);
}

/** The first rule that applies decides. */
const RULES: [applies: (wish: Wish, answer: Answer) => boolean, tier: Tier][] = [
  [({ render, isCustom }) => isCustom || render === 'never', 'as_sent'],
  [({ render }, { wantsOtherVersion }) => render === 'auto' && wantsOtherVersion, 'browser_if_any'],
  [(_, { stopsAtSignOn }) => stopsAtSignOn, 'as_sent'],
  [({ render }) => render === 'always', 'browser'],
  [(_, { isPage }) => !isPage, 'http'],
  [(_, { wall, lacksWantedText }) => !wall && lacksWantedText, 'browser'],
  [({ isRaw }) => isRaw, 'http'],
  [(_, { usesStorage }) => usesStorage, 'browser'],
  // With a session, a script on the way to the login may yet renew it.
  [({ hasSession }, { wall, unfinished }) => hasSession && wall === 'possible' && unfinished, 'browser'],
  [(_, { wall }) => wall !== undefined, 'http'],
  [(_, { doubt }) => doubt === 'certain', 'browser'],
  [(_, answer) => isSlight(answer) && !answer.hasScriptFiles, 'http'],
  [(_, { remembered }) => remembered === 'http', 'http'],
  [(_, { remembered }) => remembered === 'browser', 'browser'],
  [(_, answer) => isSlight(answer), 'read_scripts'],
];

/** What follows an answer of the HTTP tier. */
export function chooseTier(wish: Wish, answer: Answer): Tier {
  return RULES.find(([applies]) => applies(wish, answer))?.[1] ?? 'compare';
}
