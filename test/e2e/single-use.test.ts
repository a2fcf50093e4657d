import fc from 'fast-check';
import { expect, it } from 'vitest';
import { machine } from '../support/cli.js';
import { openHome } from '../support/homes.js';
import { connectAgent } from '../support/mcp.js';
import { renewingSite } from '../support/renewing-site.js';

const SEED = Number(process.env.MODEL_SEED ?? 1);
const STEPS = Number(process.env.MODEL_STEPS ?? 8);
const MOVES = ['read', 'request', 'check', 'open', 'click', 'close', 'kill'];
const PAGES = ['', '?memory', '?every=300', '?memory&every=500', '?slow=300'];

/** Each move comes once before any comes again, so that a short history has them all. */
function historyOf(seed) {
  const round = fc.shuffledSubarray(MOVES, { minLength: MOVES.length });
  const moves = ['open', ...fc.sample(round, { seed, numRuns: STEPS }).flat()].slice(0, STEPS);
  const pages = fc.sample(fc.constantFrom(...PAGES), { seed, numRuns: STEPS });
  return moves.map((move, at) => [move, pages[at]]);
}

it('never sends a spent token, whatever two processes do with one login', { timeout: STEPS * 30_000 }, async () => {
  const site = await renewingSite();
  const home = openHome({ config: { network: { allow_private: ['127.0.0.1'] } } });
  site.signIn(home);
  const box = machine(home.directory, { BROWSER_ALLOWED_ORIGINS: site.origin, COOKIEFERRY_TIER: '2' });
  const failures = [];
  let kills = Promise.resolve();

  async function live(history) {
    let agent = await connectAgent(box);
    let page;
    const call = async (tool, input) => {
      const { status, reason, httpStatus, ...rest } = await agent.call(tool, input);
      if (status !== 'ok' && httpStatus !== 503) failures.push(`${tool}: ${status} ${reason}`);
      return rest;
    };
    const moves = {
      read: (query) => call('scrape_page', { url: `${site.origin}/${query}`, render: 'always' }),
      request: () => call('http_request', { url: `${site.origin}/rows` }),
      check: async () => {
        const { code, output } = await box.run(['sessions', 'check', site.origin]);
        if (code !== 0) failures.push(output);
      },
      async open(query) {
        await moves.close();
        ({ page } = await call('new_page', { url: `${site.origin}/${query}`, session: true }));
      },
      async click(query) {
        if (!page) await moves.open(query);
        const { snapshot } = await call('take_snapshot', { page });
        await call('click', { page, uid: /uid=(\d+) button "Renew"/.exec(snapshot)[1] });
      },
      async close() {
        if (page) await call('close_page', { page });
        page = undefined;
      },
      // An answer that is on its way dies with the process that asked, and nobody can help that. All that a page has stored must live.
      async kill(query) {
        await moves.click(query);
        agent.client.callTool({ name: 'scrape_page', arguments: { url: site.origin } }).catch(() => {});
        kills = kills.then(async () => {
          site.isResting = true;
          await expect.poll(() => site.missingIn(home)).toEqual([]);
          process.kill(agent.transport.pid, 'SIGKILL');
          await agent.client.close();
          site.isResting = false;
        });
        await kills;
        [agent, page] = [await connectAgent(box), undefined];
      },
    };
    for (const [move, query] of history) await moves[move](query);
    await moves.close();
  }

  await Promise.all([live(historyOf(SEED)), live(historyOf(SEED + 1000))]);
  expect({ spent: site.spent, failures, missing: site.missingIn(home) }).toEqual({
    spent: [],
    failures: [],
    missing: [],
  });
  expect(site.renewals).toBeGreaterThan(STEPS);
});
