import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { homeDirectory } from '../../../src/store/config/settings.js';
import { setSiteAllowed } from '../../../src/store/vault/sessions/site-policy.js';
import { openHome, tempDir } from '../../support/homes.js';

function withFile(name, content, options = {}) {
  const home = tempDir();
  writeFileSync(join(home, name), content);
  return openHome({ home, ...options });
}

it('lets a flag beat the environment, and the environment the file', () => {
  const env = { COOKIEFERRY_USER: 'env', COOKIEFERRY_TENANT: 'env', COOKIE_VAULT_MAX_TTL_HOURS: '3' };
  const { settings } = withFile('config.yaml', 'vault:\n  max_ttl_hours: 5\nnetwork:\n  ca_file: ~/ca.pem\n', {
    env,
    user: 'flag',
  });
  expect(settings).toMatchObject({
    user: 'flag',
    tenant: 'env',
    vault: { maxTtlHours: 3 },
    network: { caFile: join(homedir(), 'ca.pem') },
  });
});

it('finds the home', () => {
  const env = { HOME: '/h', XDG_CONFIG_HOME: '/x', COOKIEFERRY_HOME: '/c' };
  const found = [
    homeDirectory({ home: '/f' }, env),
    homeDirectory({}, env),
    homeDirectory({}, { ...env, COOKIEFERRY_HOME: '' }),
    homeDirectory({}, { HOME: '/h' }),
  ];
  expect(found).toEqual(['/f', '/c', '/x/cookieferry', '/h/.config/cookieferry']);
});

it.each([
  [
    '# mine\nvault:\n  max_tll_hours: 5\n',
    /config\.yaml:3: unknown key "max_tll_hours"\. Did you mean "max_ttl_hours"\?/,
  ],
  ['netwrk:\n', /config\.yaml:1: unknown key "netwrk"\. Did you mean "network"\?/],
  ['vault:\n  max_ttl_hours: 169\n', /config\.yaml:2: vault\.max_ttl_hours: .*at most 168/],
  ['network:\n  allow_private:\n    - ok.lan\n    - "*"\n', /config\.yaml:4: .*CIDR/],
  ['vault:\n\tenabled: true\n', /config\.yaml:2: Tabs/],
  ['- a list\n', /config\.yaml:1: the file/],
])('names the file, line and cause for %j', (text, message) => {
  expect(() => withFile('config.yaml', text).settings).toThrow(message);
});

it.each([
  ['COOKIE_VAULT_ENCRYPTION_KEY', 'not-a-key-but-secret'],
  ['COOKIE_VAULT_MAX_TTL_HOURS', '999'],
  ['SESSION_CAPTURE_TIMEOUT_SECONDS', '601'],
  ['COOKIE_VAULT_ENABLED', 'maybe'],
  ['COOKIEFERRY_TIER', 'two'],
])('names a bad %s without quoting it', (name, value) => {
  const read = () => openHome({ env: { [name]: value } }).settings;
  expect(read).toThrow(name);
  expect(read).not.toThrow(value);
});

it.each([
  '# my note\n',
  '# my note\ndomains:\n',
  'domains:\n  # my note\n  - pattern: a.org\n',
  'domains: [] # my note\n',
])('keeps the comments of %j when it edits', (text) => {
  const home = withFile('blocklist.yaml', text, { env: { COOKIE_VAULT_ENABLED: 'false' } });
  setSiteAllowed(home, 'example.com', false);
  expect(home.policy.allows('example.com', 'www.example.com')).toBe(false);
  setSiteAllowed(home, 'example.com', true);
  expect(home.policy.allows('example.com', 'www.example.com')).toBe(true);
  expect(readFileSync(home.files.blocklist.path, 'utf8')).toContain('# my note');
});

it('refuses a pattern that could match nothing, and reads a non-ASCII one as punycode', () => {
  const policy = (pattern) => withFile('blocklist.yaml', `domains:\n  - pattern: "${pattern}"\n`).policy;
  for (const pattern of ['*.bank.com', 'https://bank.com', '%ücher.de'])
    expect(() => policy(pattern)).toThrow(/blocklist\.yaml:2.*wildcard/);
  expect(policy('%.bücher.de').allows('xn--bcher-kva.de', 'www.xn--bcher-kva.de')).toBe(false);
});

it('says so when a wider pattern still decides', () => {
  const home = withFile('blocklist.yaml', 'domains:\n  - pattern: "%bank%"\n', {
    env: { COOKIE_VAULT_ENABLED: 'false' },
  });
  expect(() => setSiteAllowed(home, 'mybank.com', true)).toThrow(/still blocked by a wider pattern/);
});

it('reads every file in config-examples', () => {
  const examples = new URL('../../../config-examples/', import.meta.url);
  const home = openHome({ home: tempDir() });
  for (const name of readdirSync(examples)) copyFileSync(new URL(name, examples), join(home.directory, name));
  expect(home.settings.network.allowPrivate).not.toEqual([]);
  expect(home.files.source.read().sinks).not.toEqual([]);
  expect(home.files.sink.read().sources).not.toEqual([]);
  expect(home.files.blocklist.read().domains).not.toEqual([]);
});
