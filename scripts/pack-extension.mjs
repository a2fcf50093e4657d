// Makes the packages for the two stores from the compiled modules in build/. The same source gives the same bytes.
// Usage: node scripts/pack-extension.mjs [FOLDER]
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { bundleExtension } from './bundle-extension.mjs';

/** A zip file holds local time, so this gives the same bytes in every time zone. */
const mtime = new Date(2000, 0, 1);

const [output = 'extension-packages'] = process.argv.slice(2);
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
mkdirSync(output, { recursive: true });
for (const target of ['chromium', 'firefox']) {
  const folder = mkdtempSync(join(tmpdir(), 'cf-extension-'));
  try {
    await bundleExtension(folder, target);
    const names = readdirSync(folder).sort();
    const zip = zipSync(Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))])), { mtime });
    const path = join(output, `cookieferry-${version}-${target}.zip`);
    writeFileSync(path, zip);
    console.log(`${createHash('sha256').update(zip).digest('hex')}  ${path}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
