import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { COMMANDS } from '../../src/front/cli/commands.js';
import { buildProgram } from '../../src/front/cli/program.js';
import { TOOLS } from '../../src/front/mcp/server.js';
import * as library from '../../src/index.js';
import { homeDir } from '../support/homes.js';
import { RELEASES } from '../support/release.js';

const REPORT = new URL('../../api-report.txt', import.meta.url);

const linesOf = (report) => readFileSync(report, 'utf8').split('\n').filter(Boolean);

const newProgram = (run = async () => {}) => buildProgram(COMMANDS, run);

function commandLines(command, path) {
  const inputs = [
    ...command.registeredArguments.map((argument, index) => [`argument ${index + 1}`, argument]),
    ...command.options.map((option) => [option.flags, option]),
  ];
  return [
    `command ${path}`,
    ...inputs.flatMap(([name, { argChoices = [] }]) => [
      `command ${path} ${name}`,
      ...argChoices.map((choice) => `command ${path} ${name} = ${choice}`),
    ]),
    ...command.commands.flatMap((inner) => commandLines(inner, `${path} ${inner.name()}`)),
  ];
}

/** A line says what a caller may rely on: that an input may be left out, or that an output is always there. */
function schemaLines(schema, path, io) {
  const fields = Object.entries(schema.properties ?? {}).flatMap(([name, inner]) => {
    const required = schema.required?.includes(name) ?? false;
    const promise = required === (io === 'output') ? [`${path}.${name} ${required ? 'always' : 'optional'}`] : [];
    return [...promise, ...schemaLines(inner, `${path}.${name}`, io)];
  });
  const values = (schema.enum ?? (schema.const === undefined ? [] : [schema.const])).map(
    (value) => `${path} = ${value}`,
  );
  const parts = [
    ...(schema.anyOf ?? []).flatMap((inner) => schemaLines(inner, path, io)),
    ...(schema.items ? schemaLines(schema.items, `${path}[]`, io) : []),
  ];
  return [...[schema.type ?? []].flat().map((type) => `${path}: ${type}`), ...values, ...parts, ...fields];
}

function libraryLines() {
  const vault = library.openVault({ home: homeDir() });
  vault.close();
  const declared = readFileSync(new URL('../../dist/types/index.d.ts', import.meta.url), 'utf8');
  const types = [...declared.matchAll(/export (?:interface (\w+)|type \{ (.*) \})/g)].flatMap(
    ([, one, list]) => one ?? list.split(', '),
  );
  return [
    ...Object.keys(library),
    ...Object.keys(vault).map((name) => `openVault().${name}`),
    ...types.map((name) => `type ${name}`),
  ].map((name) => `library ${name}`);
}

it('still offers everything in api-report.txt, and has recorded all that it offers', () => {
  const tools = TOOLS.flatMap((tool) =>
    ['input', 'output'].flatMap((io) => schemaLines(z.toJSONSchema(tool[io], { io }), `tool ${tool.name} ${io}`, io)),
  );
  const offered = new Set([...libraryLines(), ...commandLines(newProgram(), 'cookieferry'), ...tools]);
  const recorded = new Set(linesOf(REPORT));
  expect(
    [...recorded].filter((line) => !offered.has(line)),
    'released, and now missing',
  ).toEqual([]);
  if (process.env.RECORD_API) writeFileSync(REPORT, `${[...offered].sort().join('\n')}\n`);
  else
    expect(
      [...offered].filter((line) => !recorded.has(line)),
      'new: record it with RECORD_API=1',
    ).toEqual([]);
});

it.each(Object.entries(RELEASES))('has in api-report.txt every line that %s had there', (_, folder) => {
  const recorded = new Set(linesOf(REPORT));
  const released = linesOf(new URL(`${folder}/api-report.txt`, import.meta.url));
  expect(released).toContain('command cookieferry login');
  expect(released.filter((line) => !recorded.has(line))).toEqual([]);
});

it.each(COMMANDS)('gives `$usage` an example that its own parser accepts', async ({ example, usage }) => {
  const ran = [];
  await newProgram(async (declaration) => ran.push(declaration.usage)).parseAsync(example.split(' '), { from: 'user' });
  expect(ran).toEqual([expect.stringMatching(new RegExp(`^${usage.replace(/ [<[].*/, '')}`))]);
});
