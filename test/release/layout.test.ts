import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

/** A folder imports only from those after it. A subfolder that is named has a place of its own. */
const ORDER =
  'cli index.ts mcp dashboard service demo actions requests capture keep formats profile secrets scrape files sync requests/queues pairing browser vault net audit config page redact session crypto base'.split(
    ' ',
  );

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
  const rank = (file) => Math.max(ORDER.indexOf(file.split('/')[0]), ORDER.indexOf(dirname(file)));
  const upward = [...imports].flatMap(([file, targets]) =>
    targets.filter((target) => rank(file) < 0 || rank(target) < rank(file)).map((target) => `${file} → ${target}`),
  );
  expect([imports.size > 100, upward]).toEqual([true, []]);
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
    writers: ['base/output.ts'],
    makers: ['redact/redactor.ts'],
    unfiltered: [
      'audit/trail.ts',
      ...['completion', 'dashboard', 'import-export', 'mcp', 'pair', 'service', 'terminal'].map(
        (name) => `cli/${name}.ts`,
      ),
      'mcp/http.ts',
      'sync/sink-server.ts',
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
      'cli/main.ts',
      'dashboard/browser/main.ts',
      'index.ts',
      'mcp/sdk-shims.ts',
      'scrape/worker.ts',
      'vault/notify-guard.ts',
    ],
    exports: [],
    packages: [],
  });
});
