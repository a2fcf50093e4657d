// Joins the compiled modules in build/ into the few files of dist/. Node 20 takes twice as long to load them one by one.
// A package in `dependencies` stays outside; one that the source imports from `devDependencies` is bundled, with its licence.
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { bundleExtension } from './bundle-extension.mjs';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const { dependencies, optionalDependencies } = readJson('package.json');

const { metafile, outputFiles } = await build({
  entryPoints: {
    cookieferry: 'build/cmd/cookieferry.js',
    index: 'build/src/index.js',
    'notify-guard': 'build/src/store/vault/notify-guard.js',
    'self-install': 'build/src/sync/ssh/install/self-install.js',
    worker: 'build/src/use/documents/worker.js',
  },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  alias: { '@modelcontextprotocol/server/_shims': './build/src/front/mcp/sdk-shims.js' },
  external: Object.keys({ ...dependencies, ...optionalDependencies }),
  banner: {
    js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
  },
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
  write: false,
  logLevel: 'warning',
});

rmSync('dist', { recursive: true, force: true });
mkdirSync('dist');
for (const { path, contents } of outputFiles) writeFileSync(path, contents);
chmodSync('dist/cookieferry.js', 0o755);

await build({
  entryPoints: ['build/src/front/dashboard/browser/main.js'],
  outdir: 'dist/dashboard',
  bundle: true,
  logLevel: 'warning',
});
for (const name of ['index.html', 'style.css'])
  cpSync(join('src/front/dashboard/browser', name), join('dist/dashboard', name));

await bundleExtension('dist/extension', 'unpacked');

function copyTypes(file) {
  cpSync(join('build/src', file), join('dist/types', file));
  for (const [, name] of readFileSync(join('build/src', file), 'utf8').matchAll(/from '(\..*)\.js'/g))
    copyTypes(join(dirname(file), `${name}.d.ts`));
}
copyTypes('index.d.ts');

const bundled = new Set(
  Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
);
const notices = [...bundled].sort().map((folder) => {
  const { name, version } = readJson(join(folder, 'package.json'));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  return `${name} ${version}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n`;
});
writeFileSync('dist/THIRD-PARTY-LICENCES.txt', notices.join(`\n${'-'.repeat(80)}\n`));
