// Makes the browser extension from the compiled modules in build/. It is not minified, so that it can be read as it is loaded.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { manifestFor } from '../build/src/signin/extension/manifest.js';

const SOURCE = 'src/signin/extension/browser';

export async function bundleExtension(folder, target) {
  await build({
    entryPoints: ['background.js', 'popup.js'].map((name) => join('build', SOURCE, name)),
    outdir: folder,
    bundle: true,
    logLevel: 'warning',
  });
  for (const name of ['popup.html', 'popup.css']) cpSync(join(SOURCE, name), join(folder, name));
  for (const name of readdirSync(join(SOURCE, 'icons')).filter((one) => one.endsWith('.png')))
    cpSync(join(SOURCE, 'icons', name), join(folder, name));
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  writeFileSync(join(folder, 'manifest.json'), `${JSON.stringify(manifestFor(target, version), null, 2)}\n`);
}
