import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

/** Each of the seven imports only from those after it, and so does each part inside one. A part's own subfolders are free. */
const LAYOUT = {
  front: 'cli mcp dashboard service demo',
  signin: 'approval extension window cookie-files profile',
  use: 'actions keep api read documents files secrets',
  sync: 'peer-admin.ts source sink daemon.ts wire login-requests pairing ssh',
  web: 'chrome signs content markdown html net',
  store: 'vault audit config redact session',
  base: 'crypto scratch.ts files.ts os *',
};
const ORDER = [
  'index.ts',
  ...Object.entries(LAYOUT).flatMap(([folder, parts]) => parts.split(' ').map((part) => `${folder}/${part}`)),
];
const MOST_FILES = 20;

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const filesIn = (folder, pattern) =>
  readdirSync(new URL(`../../${folder}`, import.meta.url), { recursive: true }).filter((name) => pattern.test(name));
const imports = new Map(
  filesIn('src', /\.ts$/).map((file) => [
    file,
    [...read(`src/${file}`).matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(
      ([, path]) => `${join(dirname(file), path)}.ts`,
    ),
  ]),
);

it('has no upward import', () => {
  const rank = (file) =>
    ORDER.findIndex((part) => [file, file.split('/', 2).join('/'), `${dirname(file)}/*`].includes(part));
  const upward = [...imports].flatMap(([file, targets]) =>
    targets.filter((target) => rank(file) < 0 || rank(target) < rank(file)).map((target) => `${file} → ${target}`),
  );
  expect([imports.size > 100, upward]).toEqual([true, []]);
});

it.each([
  [
    'asks which system this is',
    /process\.platform|\bos\.(platform|type)\(|\bplatform\b[^{}]*\} (from 'node:|= process\b)/,
  ],
  ['asks who the user is', /\bgete?[ug]id\b|\buserInfo\b/],
  [
    'names a folder of one system',
    /\bXDG_[A-Z]|['"`]\/(proc|etc|usr|var|run|snap)\b|['"`/]Library\/|['"`]\.config\b|APPDATA/,
  ],
  ['looks for the display', /\.(WAYLAND_)?DISPLAY\b/],
  ['signals a process by its number', /process\.kill\((?!process\.pid\b)/],
  ['flushes a path or renames a file', /\b(fsync|rename)Sync\b|\bfs\.(fsync|rename)\b/],
  [
    'names a command of one system',
    /'(systemctl|journalctl|loginctl|launchctl|osascript|notify-send|xdg-open|secret-tool|kwallet-query|find-generic-password|chmod|taskkill|schtasks|icacls)\b/,
  ],
])('has no file outside base/os that %s', (_, pattern) => {
  const found = [...imports.keys()].filter((file) => pattern.test(read(`src/${file}`)));
  expect([found.length > 0, found.filter((file) => !file.startsWith('base/os/'))]).toEqual([true, []]);
});

it('has no folder that is a heap of files', () => {
  const folders = [...imports.keys()].map(dirname);
  const heaps = [...new Set(folders)].filter((folder) => folders.filter((one) => one === folder).length > MOST_FILES);
  expect(heaps).toEqual([]);
});

it('has its tests in folders that mirror the source', () => {
  const [own, source] = [/^(apps|bench|e2e|release|support)(\/|$)/, [...imports.keys()]];
  const folders = new Set(filesIn('test', /\.test\.ts$/).map(dirname));
  const stray = [...folders].filter((one) => !own.test(one) && !source.some((file) => file.startsWith(`${one}/`)));
  expect(stray).toEqual([]);
});

it('has no import cycle, even of types', () => {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [file, targets] of left) if (!targets.some((target) => left.has(target))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});

it('has one way to the standard streams, and few ways around the redactor', () => {
  const filesWith = (pattern) => [...imports.keys()].filter((file) => pattern.test(read(`src/${file}`))).sort();
  expect({
    writers: filesWith(/process(\.std(out|err)|\[\w+\])\.write\(/),
    makers: filesWith(/\bas Filtered\b/),
    unfiltered: filesWith(/\b(verbatim|resultToPaste)\(/),
  }).toEqual({
    // The first and the last hold scripts as text, for a Node that has no vault open.
    writers: ['base/os/node-search.ts', 'base/output.ts', 'sync/ssh/start-script.ts'],
    makers: ['store/redact/redactor.ts'],
    unfiltered: [
      'front/cli/completion.ts',
      'front/cli/machines/pair.ts',
      'front/cli/machines/service.ts',
      'front/cli/signing-in/import-export.ts',
      'front/cli/terminal/terminal.ts',
      'front/cli/upkeep/dashboard.ts',
      'front/cli/using/mcp-setup.ts',
      'front/mcp/http.ts',
      'store/audit/trail.ts',
      'sync/sink/sink-server.ts',
    ],
  });
});

it('has no module, export or package that nothing uses', () => {
  const code = ['src', 'cmd', 'test', 'scripts']
    .flatMap((folder) => filesIn(folder, /\.(ts|mjs)$/).map((name) => read(`${folder}/${name}`)))
    .join('\n');
  const mentions = new Map();
  for (const word of code.match(/\w+/g)) mentions.set(word, (mentions.get(word) ?? 0) + 1);
  const imported = new Set([...imports.values()].flat());
  const exported = [...imports.keys()].flatMap((file) =>
    [...read(`src/${file}`).matchAll(/^export (?:async )?\w+ (\w+)/gm)].map(([, name]) => name),
  );
  const { dependencies, devDependencies } = JSON.parse(read('package.json'));
  const packages = Object.keys({ ...dependencies, ...devDependencies }).filter(
    (name) => !/^@(types|biomejs)\//.test(name),
  );
  expect({
    entryPoints: [...imports.keys()].filter((file) => !imported.has(file)).sort(),
    exports: exported.filter((name) => mentions.get(name) === 1),
    packages: packages.filter((name) => !new RegExp(`('|node_modules/)${name}['/]`).test(code)),
  }).toEqual({
    entryPoints: [
      'front/cli/main.ts',
      'front/dashboard/browser/main.ts',
      'front/mcp/sdk-shims.ts',
      'index.ts',
      'signin/extension/browser/background.ts',
      'signin/extension/browser/popup.ts',
      'signin/extension/manifest.ts',
      'store/vault/notify-guard.ts',
      'sync/ssh/install/self-install.ts',
      'use/documents/worker.ts',
    ],
    exports: [],
    packages: [],
  });
});
