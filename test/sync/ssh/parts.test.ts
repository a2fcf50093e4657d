import { mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { placePackages } from '../../../src/sync/ssh/install/pack.js';
import { lineOf, readLines, toServer } from '../../../src/sync/ssh/lines.js';
import { tempDir } from '../../support/homes.js';

it('finds every message among noise, however the bytes are cut up', () => {
  const parts = fc.array(fc.record({ noise: fc.uint8Array(), body: fc.uint8Array() }));
  fc.assert(
    fc.property(parts, fc.integer({ min: 1, max: 90 }), (sent, size) => {
      const bodies = sent.map(({ body }) => Buffer.from(body));
      const lines = bodies.map((body, id) => lineOf({ id, path: '/sync', body: body.toString('base64') }));
      const bytes = Buffer.concat(sent.flatMap(({ noise }, at) => [noise, Buffer.from(lines[at])]));
      const [input, heard] = [new PassThrough(), []];
      readLines(input, toServer, ({ body }) => heard.push(body));
      for (let at = 0; at < bytes.length; at += size) input.emit('data', bytes.subarray(at, at + size));
      expect(heard).toEqual(bodies);
    }),
    { seed: 1 },
  );
});

it('copies each package where its user will find that version, and no binary for another machine', () => {
  const root = realpathSync(tempDir());
  const manifests = {
    '.': { dependencies: { a: '*', b: '*' }, optionalDependencies: { mac: '*', absent: '*' } },
    'node_modules/a': { dependencies: { b: '*', c: '*' } },
    'node_modules/a/node_modules/b': { dependencies: { a: '*' } },
    'node_modules/b': {},
    'node_modules/c': { dependencies: { b: '*' } },
    'node_modules/mac': { os: ['darwin'] },
    'node_modules/unused': {},
  };
  for (const [folder, manifest] of Object.entries(manifests)) {
    mkdirSync(join(root, folder), { recursive: true });
    writeFileSync(join(root, folder, 'package.json'), JSON.stringify(manifest));
  }
  const places = [...placePackages(root, { platform: 'linux', arch: 'x64', node: '22.0.0', abi: '127' })];
  expect(places.map(([place, folder]) => [place, relative(root, folder) || '.']).sort()).toEqual(
    Object.keys(manifests)
      .slice(0, 5)
      .map((folder) => [folder, folder])
      .sort(),
  );
});
