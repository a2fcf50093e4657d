// Remembers how pages of one make turned out, so that the browser is not asked again for what it will not change.
import { DAY, MINUTE } from '../../base/time.js';
import { siteOf } from '../../store/session/reach/site.js';
import { type Drawing, wordsBeyond } from '../../web/signs/drawing.js';
import type { Reader } from './reader.js';
import type { Reading } from './reading.js';

const REMEMBER_MS = 7 * DAY;
/** A page that fetched data and drew nothing from it may only have had an empty list. */
const REMEMBER_IF_IT_FETCHED_MS = 5 * MINUTE;
const MAX_REMEMBERED = 100;

const drawingIn = ({ text }: Reading) => text?.signs?.drawing as Drawing;
const makeOf = (reading: Reading) => `${reading.fetched.url.host} ${drawingIn(reading).make}`;

export function rememberedTier({ notes, clock }: Reader, plain: Reading): 'http' | 'browser' | undefined {
  const { makes } = notes.get(siteOf(plain.fetched.url));
  return makes.find(({ make, until }) => make === makeOf(plain) && until > clock())?.tier;
}

/** None of the page's script files draws what it fetches. */
export function noteNoDrawing(reader: Reader, plain: Reading): void {
  remember(reader, plain, 'http', REMEMBER_MS);
}

function remember({ notes, clock }: Reader, plain: Reading, tier: 'http' | 'browser', ms: number): void {
  const [site, make] = [siteOf(plain.fetched.url), makeOf(plain)];
  const others = notes.get(site).makes.filter((one) => one.make !== make && one.until > clock());
  notes.change(site, { makes: [...others, { make, tier, until: clock() + ms }].slice(-MAX_REMEMBERED) });
}

/** Compares the two readings of a page, and remembers for pages like it whether the browser's said anything more. */
export function noteComparison(reader: Reader, plain: Reading, drawn: Reading): void {
  const [sent = '', shown = ''] = [plain, drawn].map(({ text }) => text?.content.replace(/\]\([^)]*\)/g, ''));
  const { fetched } = drawn;
  const isSame = wordsBeyond(shown, sent).lacking === 0 && wordsBeyond(sent, shown).lacking === 0;
  const tier: 'http' | 'browser' =
    isSame && !fetched.unsettled && fetched.url.pathname === plain.fetched.url.pathname ? 'http' : 'browser';
  if (fetched.status >= 400) return;
  const isUnproven = tier === 'http' && fetched.fetchedData;
  // Where the page says that it fills a place with what it fetches, an empty answer proves nothing at all.
  if (!(isUnproven && drawingIn(plain).doubt === 'likely'))
    remember(reader, plain, tier, isUnproven ? REMEMBER_IF_IT_FETCHED_MS : REMEMBER_MS);
}
