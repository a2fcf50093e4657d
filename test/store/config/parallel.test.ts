import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { machine } from '../../support/cli.js';
import { homeDir } from '../../support/homes.js';

it('loses none of several edits that are made to one file at once', async () => {
  const laptop = machine(homeDir());
  const sites = Array.from({ length: 8 }, (_, n) => `site${n}.com`);
  await Promise.all(sites.map((site) => laptop.json('block', site)));
  const listed = readFileSync(join(laptop.home, 'blocklist.yaml'), 'utf8');
  expect(sites.filter((site) => !listed.includes(site))).toEqual([]);
});
