// Gets one address by the tier that it needs: gathers the facts, lets `choose-tier.ts` decide, and does as it says.
import { codeOf, messageOf } from '../../base/errors.js';
import { leaseAt } from '../../store/session/linked.js';
import { suspectWall } from '../../web/signs/judge.js';
import { inBrowser } from './browser/in-browser.js';
import { type Answer, chooseTier, startsInBrowser, type Wish } from './choose-tier.js';
import { BrowserMayCope } from './failures.js';
import { overHttp, pageOverHttp } from './http/over-http.js';
import { type Reading, viewOf, withShortfall } from './reading.js';
import { noteComparison, noteNoDrawing, rememberedTier } from './tier-notes.js';
import { resourcesOf } from './to-reading.js';
import { verdictOf } from './verdict/verdict.js';
import { hasWanted, type Visit } from './visit.js';

/** The statuses by which a server asks for HTTP/2. */
const WRONG_VERSION = [426, 505];

export async function getAddress(visit: Visit): Promise<Reading> {
  const wish = wishOf(visit);
  if (wish.isCustom) return overHttp(visit);
  if (startsInBrowser(wish)) return (await inBrowser(visit)) ?? overHttp(visit);
  const plain = await pageOverHttp(visit).catch((error) =>
    error instanceof BrowserMayCope && wish.render !== 'never' ? error : Promise.reject(error),
  );
  if (plain instanceof BrowserMayCope) return (await inBrowserIfAny(visit)) ?? Promise.reject(plain);
  const answer = answerOf(visit, plain);
  const chosen = chooseTier(wish, answer);
  const tier = chosen === 'read_scripts' ? await tierByScripts(visit, plain) : chosen;
  switch (tier) {
    case 'http':
      return { ...plain, fetched: { ...plain.fetched, isAsDrawn: true } };
    case 'as_sent':
      return wish.render === 'never' ? withoutBrowser(plain, wish, answer) : plain;
    case 'browser_if_any':
      return (await inBrowserIfAny(visit)) ?? plain;
    default:
      return drawn(visit, plain, tier === 'compare');
  }
}

function wishOf({ render = 'auto', custom, mode, scroll, leases: [lease], url }: Visit): Wish {
  return {
    render,
    isCustom: custom !== undefined,
    isRaw: mode === 'raw',
    scrolls: Boolean(scroll),
    hasSession: lease !== undefined,
    isBarred: lease?.bars(url) !== undefined,
  };
}

function answerOf(visit: Visit, plain: Reading): Answer {
  const { url, known, leases, reader, waitFor } = visit;
  const { fetched, text } = plain;
  const { doubt = 'none', unfinished = false, scriptFiles = [] } = text?.signs?.drawing ?? {};
  const suspicion = suspectWall(url, viewOf(plain), known, leases.length > 0);
  const session = leaseAt(leases, fetched.url)?.session;
  return {
    doubt,
    unfinished,
    wantsOtherVersion: WRONG_VERSION.includes(fetched.status),
    isPage: text?.signs !== undefined && verdictOf(plain, suspicion !== undefined, reader.clock()).status !== 'error',
    stopsAtSignOn: text?.signs?.facts.signOnAt !== undefined,
    wall: suspicion && (suspicion.certain ? 'certain' : 'possible'),
    lacksWantedText: waitFor !== undefined && !hasWanted(visit, text?.content ?? '', [fetched.url]),
    usesStorage: Boolean(session?.usesStorage || leases[0]?.session?.usesStorage),
    drawsByScript: session?.trace?.drawsByScript,
    hasScriptFiles: scriptFiles.length > 0,
    remembered: doubt === 'none' && scriptFiles.length === 0 ? undefined : rememberedTier(reader, plain),
  };
}

async function tierByScripts(visit: Visit, plain: Reading): Promise<'compare' | 'http'> {
  const files = plain.text?.signs?.drawing.scriptFiles ?? [];
  if (await resourcesOf(visit, plain.fetched.url).hasDrawingScript(files)) return 'compare';
  noteNoDrawing(visit.reader, plain);
  return 'http';
}

/** The page in the browser, after the HTTP tier has got it. Without a browser, that reading stands and says what it lacks. */
async function drawn(visit: Visit, plain: Reading, compares: boolean): Promise<Reading> {
  const { leases, reader, render } = visit;
  const { url } = plain.fetched;
  try {
    // A page that the session may not go to is drawn without it.
    const reading = await inBrowser(visit, leases[0]?.bars(url) && !leaseAt(leases, url) ? [] : leases);
    if (reading && compares) noteComparison(reader, plain, reading);
    return reading ?? plain;
  } catch (error) {
    if (render === 'always' || codeOf(error) !== 'no_browser') throw error;
    const isSlight = compares && plain.text?.signs?.drawing.doubt !== 'likely';
    return isSlight ? plain : withShortfall(plain, `This page needs a browser. ${messageOf(error)}`);
  }
}

/** For what the HTTP tier could not get. JSON and other text are taken from the browser too. */
function inBrowserIfAny(visit: Visit): Promise<Reading | undefined> {
  const { leases, url } = visit;
  return inBrowser(visit, leases[0]?.bars(url) ? [] : leases, true).catch((error) =>
    codeOf(error) === 'no_browser' ? undefined : Promise.reject(error),
  );
}

function withoutBrowser(plain: Reading, { scrolls }: Wish, { lacksWantedText }: Answer): Reading {
  if (lacksWantedText)
    return withShortfall(plain, 'The text to wait for is not in the page as it was sent. Read it with render "auto".');
  return scrolls ? withShortfall(plain, 'Scrolling needs the browser. Read the page with render "auto".') : plain;
}
