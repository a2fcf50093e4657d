/** Runs in the page. Where it is, how it was answered, and whether it may be about to leave. */
export function readSituation() {
  const refresh = document.querySelector('meta[http-equiv=refresh i]')?.getAttribute('content') ?? '';
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const code = [...document.scripts].map(({ text }) => text).join() + (document.body?.getAttribute('onload') ?? '');
  const leaves = /\blocation(\.href)?\s*=[^=]|\blocation\.(assign|replace|reload)\b|\.(requestSubmit|submit)\(/.test(
    code,
  );
  return {
    address: location.href,
    status: navigation?.responseStatus ?? 0,
    loading: document.readyState === 'loading' || (/[;,]\s*\S/.test(refresh) && Number.parseFloat(refresh) <= 30),
    scripts:
      leaves && /\bset(Timeout|Interval)\b/.test(code)
        ? ('leaving' as const)
        : document.scripts.length > 0
          ? ('some' as const)
          : ('none' as const),
  };
}

/** `kept`: it is redirected, refused or asked for a password. `same`: it gets the words that the page shows now. */
export type StrangersAnswer = 'kept' | 'same' | 'other';

/** Runs in the page. What a request for its address gets without cookies. */
export async function askAsStranger(): Promise<StrangersAnswer> {
  const reply = await fetch(location.href, { credentials: 'omit', redirect: 'manual', cache: 'no-store' });
  if (reply.type === 'opaqueredirect' || reply.status === 401 || reply.status === 403) return 'kept';
  const html = await reply.text();
  if (/<input\b[^>]*\btype\s*=\s*["']?password/i.test(html) && !document.querySelector('input[type=password]'))
    return 'kept';
  // biome-ignore lint/performance/useDomNodeTextContent: only the text that is shown counts
  const words = [...new Set(document.body.innerText.match(/\p{L}{3,}/gu))].slice(0, 300);
  return words.every((word) => html.includes(word)) ? 'same' : 'other';
}
