import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { expect, it } from 'vitest';
import { runProgram } from '../support/cli.js';
import { tempDir } from '../support/homes.js';

async function pack(TZ) {
  const folder = tempDir();
  const { code, stderr } = await runProgram(process.execPath, ['scripts/pack-extension.mjs', folder], { env: { TZ } });
  expect([code, stderr]).toEqual([0, '']);
  return readdirSync(folder).map((name) => readFileSync(join(folder, name)));
}

it('packs the same bytes in any time zone, with only what each store takes and the listing explains', async () => {
  const [packages, again] = await Promise.all([pack('Asia/Tokyo'), pack('America/Lima')]);
  expect(packages.map((zip, at) => zip.equals(again[at]))).toEqual([true, true]);
  const contents = packages.map((zip) => unzipSync(zip));
  const manifests = contents.map((files) => JSON.parse(strFromU8(files['manifest.json'])));
  expect(contents.map(Object.keys)).toEqual([readdirSync('dist/extension'), readdirSync('dist/extension')]);
  expect(manifests.map(({ key, background }) => [key, Object.keys(background)])).toEqual([
    [undefined, ['service_worker']],
    [undefined, ['scripts']],
  ]);
  const listing = readFileSync('docs/extension-listing.md', 'utf8');
  const asked = manifests.flatMap((one) => [...one.permissions, ...one.optional_host_permissions]);
  expect(asked.filter((name) => !listing.includes(`| \`${name}\``))).toEqual([]);
});
