import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { signInInBrowser, startWiki } from '../support/apps.js';
import { cookiesOf } from '../support/homes.js';
import { installExtension } from '../support/own-browser.js';
import { laptopAndServer } from '../support/sharing-trip.js';
import { figures, median, report } from './measure.js';

/** A browser prompts only once for a site, so each round has a new profile and new homes. */
it("shares a site from the person's own browser", async () => {
  const wiki = await startWiki();
  const members = wiki.page('id=members').replace('127.0.0.1', 'wiki.example.test');
  const times = { stored: [], read: [] };
  for (let round = 0; round < 5; round++) {
    const { laptop, server, sinkVault } = await laptopAndServer();
    await laptop.json('consent', 'grant', '--yes');
    const browser = await (await installExtension(laptop))();
    await signInInBrowser(await browser.open(members));
    await sleep(3000);
    await browser.openPopup();
    let start;
    const arriving = vi.waitUntil(() => cookiesOf(sinkVault, 'example.test'), { timeout: 60_000, interval: 5 });
    const beforeAnswer = () => {
      start = performance.now();
    };
    await Promise.all([
      browser.pressAndAnswer('Share', { beforeAnswer }),
      arriving.then(() => times.stored.push(performance.now() - start)),
    ]);
    expect((await server.json('scrape', members)).content).toContain('The harbour gate');
    times.read.push(performance.now() - start);
    await browser.quit();
  }
  report(
    "from Allow in the browser's prompt to readable on the sink",
    figures`${median(times.stored)} ms`,
    figures`until a scrape command there has printed the page ${median(times.read)} ms`,
  );
});
