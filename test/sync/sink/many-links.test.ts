import { expect, it, onTestFinished, vi } from 'vitest';
import { Sessions } from '../../../src/store/vault/sessions/sessions.js';
import { listSessions } from '../../../src/store/vault/sessions/summary.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { openHome, signIn } from '../../support/homes.js';
import { deliver, pairHomes } from '../../support/links.js';

it('writes a provider twice at most for an envelope, however many of its sites that holds', async () => {
  const [source, sink] = [openHome(), openHome()];
  await pairHomes(source, sink);
  const sites = Array.from({ length: 20 }, (_, n) => `site${n}.test`);
  signIn(source, 'idp.test');
  for (const site of sites) signIn(source, site, `token-of-${site}`, { linked: ['idp.test'] });
  const update = vi.spyOn(Sessions.prototype, 'update');
  onTestFinished(() => update.mockRestore());
  let writes = 0;
  const transport = async (_, request) => {
    update.mockClear();
    const answer = deliver(sink, request);
    writes += update.mock.calls.filter(([{ site }]) => site === 'idp.test').length;
    return answer;
  };
  expect(await syncAll(source, { transport })).toMatchObject([{ ok: true }]);
  expect(writes).toBe(2);
  expect(
    listSessions(sink)
      .find(({ site }) => site === 'idp.test')
      .linkedBy.toSorted(),
  ).toEqual(sites.toSorted());
});
