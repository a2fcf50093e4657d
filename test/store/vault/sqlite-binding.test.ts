import { cpSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, machine } from '../../support/cli.js';
import { homeDir, tempDir } from '../../support/homes.js';

it('names the folder in which to rebuild a binding that was built for another Node', async () => {
  const root = realpathSync(tempDir());
  const binding = join(root, 'node_modules/better-sqlite3');
  cpSync(dirname(CLI), join(root, 'dist'), { recursive: true });
  cpSync(join(CLI, '../../package.json'), join(root, 'package.json'));
  mkdirSync(binding, { recursive: true });
  writeFileSync(join(binding, 'package.json'), '{ "version": "12.11.1" }');
  writeFileSync(
    join(binding, 'index.js'),
    'throw new Error("The module\\nwas compiled using NODE_MODULE_VERSION 108.")',
  );
  const copy = machine(homeDir(), {}, join(root, 'dist/cookieferry.js'));
  const complaint = async () => (await copy.run(['secret', 'set', 'TOKEN'], { input: 'a-long-enough-value' })).stderr;
  expect(await complaint()).toContain('built for another version of Node');
  expect(await complaint()).toContain('pair --ssh HOST --install');
  writeFileSync(join(binding, 'binding.gyp'), '');
  expect(await complaint()).toContain(`npm run install --prefix ${binding}`);
  mkdirSync(join(root, 'scripts'));
  writeFileSync(join(root, 'scripts/setup.mjs'), '');
  expect(await complaint()).toContain(`npm run build --prefix ${root}`);
});
