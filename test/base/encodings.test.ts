import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { clients } from '../../src/front/service/client-checks.js';
import { readCookieFile } from '../../src/signin/cookie-files/recognise.js';
import { setAt, YamlFile } from '../../src/store/config/yaml-file.js';
import { machine } from '../support/cli.js';
import { homeDir, tempDir } from '../support/homes.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

function yaml(bytes) {
  const path = join(tempDir(), 'settings.yaml');
  writeFileSync(path, bytes);
  return new YamlFile(path, z.record(z.string(), z.string()));
}

it.each([
  ['UTF-16', utf16('a: Büro \ufffd')],
  ['big-endian UTF-16', utf16('a: Büro \ufffd').swap16()],
  ['UTF-8', Buffer.from('a: Büro \ufffd')],
])('reads YAML in %s, even with a replacement character that was meant', (_, bytes) => {
  expect(yaml(bytes).read()).toEqual({ a: 'Büro \ufffd' });
});

it.each([
  ['a code page', latin1('# für\na: b\nc: Büro')],
  ['a code page, in a block', latin1('a: |\n  b\n  # Büro')],
  ['UTF-16 appended to UTF-8', Buffer.concat([Buffer.from('a: b\n\n'), Buffer.from('c: d', 'utf16le')])],
  ['UTF-16 that is cut short', utf16('a: b\n\nc: de').subarray(0, -1)],
])('refuses YAML in %s, and names the line', (_, bytes) => {
  expect(yaml(bytes).read).toThrow(/settings\.yaml:3: this line is not UTF-8.*Save it as UTF-8/);
});

it('reads YAML with a comment in a code page, and does not write it back damaged', () => {
  const bytes = latin1('a: b\nc: d # Büro');
  const file = yaml(bytes);
  expect(file.read()).toEqual({ a: 'b', c: 'd' });
  expect(() => file.edit((document) => setAt(document, ['a'], 'x'))).toThrow(/:2: this line is not UTF-8/);
  expect(readFileSync(file.path)).toEqual(bytes);
});

it('refuses a cookie in a code page below a comment in one', () => {
  const bytes = latin1('# Büro\nexample.org\tFALSE\t/\tFALSE\t0\tcity\tKöln');
  expect(() => readCookieFile(bytes)).toThrow(/^Line 2 is not UTF-8/);
});

it('stores no secret that stdin gives in a code page', async () => {
  const { stderr } = await machine(homeDir(), { CONSENT_GRANT: 'session_capture' }).run(
    ['secret', 'set', 'BROWSER_CRED_WIKI_PASS'],
    {
      input: latin1('größer-als-acht'),
    },
  );
  expect(stderr).toContain('Line 1 of the input is not UTF-8');
});

it("checks a client's settings in UTF-16, and calls no path gone that it cannot read", () => {
  const HOME = tempDir();
  mkdirSync(join(HOME, '.cursor'));
  const settings = JSON.stringify({ cookieferry: { command: '/früher/node', args: ['mcp'] } });
  const findingsFor = (bytes) => {
    writeFileSync(join(HOME, '.cursor/mcp.json'), bytes);
    return JSON.stringify(clients({ env: { HOME } }));
  };
  expect(findingsFor(utf16(settings))).toContain('/früher/node, which is gone');
  expect(findingsFor(latin1(settings))).toBe('[]');
});
