import { describe, expect, it } from 'vitest';
import { sha256 } from '../../../src/base/crypto/derive.js';
import { frameOf } from '../../../src/signin/extension/host/frames.js';
import { CHROMIUM_ID, CHROMIUM_KEY } from '../../../src/signin/extension/identity.js';
import { manifestFor } from '../../../src/signin/extension/manifest.js';
import { MAX_REQUEST_BYTES } from '../../../src/signin/extension/protocol.js';
import { readTrail } from '../../../src/store/audit/trail.js';
import { logout } from '../../../src/store/vault/user-data.js';
import { machine } from '../../support/cli.js';
import { startHost } from '../../support/extension-host.js';
import { cookie, cookiesOf, fakeClock, HOUR, openHome, writeYaml } from '../../support/homes.js';
import { loginForm, pinned, redirect, serve } from '../../support/servers.js';

const SID = 'member-0123456789';
const sid = (value, rest = {}) => cookie('sid', value, { domain: 'app.example.com', ...rest });

/** A site that knows some tokens, and a host to which its tab can be shared. */
async function sharing({ env = { CONSENT_GRANT: 'session_capture' }, ...options } = {}) {
  const tokens = new Set([SID]);
  const site = await serve({
    '/login': loginForm(),
    '*': ({ cookies }) =>
      tokens.has(cookies.sid) ? '<h1>Stock</h1><a href="/logout">Log out</a>' : redirect('/login'),
  });
  const home = openHome({ config: { network: pinned('app.example.com') }, env, ...options });
  const host = await startHost(home);
  const url = `${site.at('app.example.com')}/stock`;
  const tab = { url, store: '0', cookies: [sid(SID)], storage: [], userAgent: 'Own/1.0', languages: ['de-DE', 'de'] };
  const share = async (more = {}) => {
    const answer = await host.call('share', { ...tab, ...more });
    if (answer.id) await expect.poll(() => host.factsOf('example.com')).toMatch(/A real read|not been checked,/);
    return answer;
  };
  const level = (id, cookies, moment = 'passing') => host.call('level', { share: id, cookies, moment });
  const stored = (key, value) => [
    { origin: new URL(url).origin, problems: [], items: [{ origin: new URL(url).origin, area: 'local', key, value }] },
  ];
  return { site, tokens, home, host, tab, share, level, stored };
}

describe('sharing', () => {
  it('lists a new share before it answers, so that the extension keeps the permission for it', async () => {
    const { host, tab } = await sharing();
    const { id } = await host.call('share', tab);
    expect(host.overview.shares).toMatchObject([{ id }]);
  });

  it("stores the site's own part with the browser's headers, checks it, audits it and tells no value", async () => {
    const { site, home, host, share, stored } = await sharing();
    const foreign = [
      cookie('bank', 'bank-0123456789', { domain: 'bank.example.org' }),
      sid('guest-0123456789', {
        secure: true,
        partitionKey: { topLevelSite: 'https://example.org', hasCrossSiteAncestor: true },
      }),
    ];
    const item = { origin: 'https://bank.example.org', area: 'local', key: 'k', value: 'bank-9876543210' };
    const storage = [
      { origin: item.origin, items: [item], problems: [] },
      { ...stored('theme', 'dark')[0], items: [item] },
    ];
    await share({ cookies: [sid(SID), ...foreign], storage, keep: '30d' });
    expect(home.sessions.get(home.keyOf('example.com'))).toMatchObject({ cookies: [{ value: SID }], storage: [] });
    expect(host.factsOf('example.com')).toContain('Stored, for 30 days. A real read showed you signed in.');
    expect(site.requests[0].headers).toMatchObject({ 'user-agent': 'Own/1.0', 'accept-language': 'de-DE,de;q=0.9' });
    expect(readTrail(home.directory)).toContainEqual(
      expect.objectContaining({ event: 'login', outcome: 'ok', site: 'example.com' }),
    );
    expect(host.transcript).not.toContain(SID);
  });

  it.each([
    ['https://app.example.com/', 'all subdomains of example.com'],
    ['http://127.0.0.1:8080/', 'all ports of 127.0.0.1'],
  ])('says beforehand whose cookies go along with those of %s', async (url, reach) => {
    const { host } = await sharing();
    expect((await host.call('offer', { url, store: '0' })).notes).toEqual([expect.stringContaining(reach)]);
  });

  it('needs consent and a site that the policy allows', async () => {
    const { home, host, tab, share } = await sharing({ env: {} });
    expect((await host.call('offer', tab)).terms).toContain('What is stored');
    await expect(share()).rejects.toThrow('No consent');
    await host.call('agree', tab);
    writeYaml(home.directory, 'blocklist', { domains: [{ pattern: '%example.com' }] });
    expect(await host.call('offer', tab)).toMatchObject({
      pattern: '*://*.example.com/*',
      refusal: expect.stringContaining('unblock'),
    });
    await expect(share()).rejects.toThrow('unblock');
    expect(home.sessions.table.all()).toEqual([]);
  });

  it('stores nothing of a site with a refresh token in storage until the person insists, and then makes no read', async () => {
    const { site, home, share, stored } = await sharing();
    const storage = stored('sb-auth', '{"access_token":"a8f3k2j9x0q7w","refresh_token":"v1Mr5t3e9Zq2"}');
    expect(await share({ storage })).toEqual({ risks: [expect.stringContaining('refresh token')] });
    expect(cookiesOf(home)).toBeUndefined();
    await share({ storage, despiteRisks: true });
    expect([cookiesOf(home), site.requests]).toEqual([{ sid: SID }, []]);
    expect((await share({ storage: stored('refreshInterval', '30000') })).risks).toBeUndefined();
  });

  it('never mixes two containers or two browsers', async () => {
    const { tokens, home, share, level } = await sharing();
    const first = await share({ cookies: [sid(SID), cookie('only', 'in-the-first-one')] });
    await expect(
      (await startHost(home, 'profile-2')).call('level', { share: first.id, cookies: [], moment: 'start' }),
    ).rejects.toThrow('no longer shared');
    tokens.add('second-0123456789');
    await share({ store: 'firefox-container-2', cookies: [sid('second-0123456789')] });
    await expect(level(first.id, [sid(SID)])).rejects.toThrow('no longer shared');
    expect(cookiesOf(home)).toEqual({ sid: 'second-0123456789' });
  });
});

describe('the end of sharing', () => {
  it.each([
    ['Stop sharing', ({ host }, id) => host.call('stop', { share: id })],
    ['logout', ({ home }) => logout(home, 'example.com')],
    ['expiry', (_, __, clock) => Object.assign(clock, { now: clock.now + 25 * HOUR })],
  ])('by %s is not undone by the next cookie', async (_, end) => {
    const clock = fakeClock(Date.now());
    const shared = await sharing({ clock });
    const { id } = await shared.share();
    await end(shared, id, clock);
    await expect(shared.level(id, [sid('later-0123456789')])).rejects.toThrow('no longer shared');
    expect(cookiesOf(shared.home)).toBeUndefined();
  });

  it('reaches the browser when the lifetime runs out, with nothing else to announce it', async () => {
    let ahead = 0;
    const { host, share } = await sharing({ clock: () => Date.now() + ahead });
    await share({ keep: '1h' });
    ahead = HOUR - 4000;
    await host.call('offer', { url: 'http://example.org/', store: '0' });
    await expect.poll(() => host.overview.shares).toEqual([]);
  });

  it('comes when a check finds that the cookie which the browser deleted was the login, and not when it quits', async () => {
    const { home, host, share, level } = await sharing();
    const other = cookie('visit', 'abcdefgh0123456789');
    const { id } = await share({ cookies: [sid(SID), other] });
    await level(id, []);
    expect((await level(id, [], 'start')).cookies).toMatchObject([{ value: SID }, other]);
    await level(id, [sid(SID), other]);
    await level(id, [sid(SID)], 'settled');
    await host.close();
    expect(cookiesOf(home)).toEqual({ sid: SID });
    const again = await startHost(home);
    await again.call('level', { share: id, cookies: [cookie('visit', 'stranger0123456789')], moment: 'settled' });
    await expect.poll(() => again.overview.shares).toEqual([]);
    expect(cookiesOf(home)).toBeUndefined();
  });

  it("does not come from a stranger's cookie that a restored tab got before the extension ran", async () => {
    const { home, share, level } = await sharing();
    const { id } = await share();
    const strangers = [sid('stranger-0123456789')];
    await level(id, strangers, 'start');
    await expect.poll(async () => (await level(id, strangers)).cookies).toMatchObject([{ value: SID }]);
    expect(cookiesOf(home)).toEqual({ sid: SID });
  });
});

describe('the host', () => {
  it('refuses what is malformed or too large, in words, and goes on', async () => {
    const { host, tab, share } = await sharing();
    await expect(host.call('export', {})).rejects.toThrow('did not understand');
    await expect(share({ cookies: [{ name: 7 }] })).rejects.toThrow('did not understand');
    await expect(share({ url: 'file:///etc/passwd' })).rejects.toThrow(/http/);
    await expect(share({ keep: '900d' })).rejects.toThrow('no time to keep');
    await expect(share({ userAgent: 'x'.repeat(MAX_REQUEST_BYTES) })).rejects.toThrow('more than 8 MiB');
    for (const byte of Buffer.concat([Buffer.alloc(4), frameOf('no object')])) host.write(Buffer.of(byte));
    expect((await host.call('offer', tab)).site).toBe('example.com');
    expect(host.errors).toHaveLength(2);
  });

  it('answers nothing before a greeting in its own version', async () => {
    const host = await startHost(openHome(), '');
    await expect(host.call('offer', { url: 'https://example.com/', store: '0' })).rejects.toThrow('hello');
    await expect(host.call('hello', { protocol: 99, profile: 'p' })).rejects.toThrow('extension install');
  });

  it('does not start for another extension', async () => {
    const { code, stdout, stderr } = await machine(openHome().directory).run([
      'extension',
      'host',
      '--',
      `chrome-extension://${'a'.repeat(32)}/`,
    ]);
    expect([code, stdout, stderr]).toEqual([2, '', expect.stringContaining('extension alone')]);
  });
});

it('asks for no host at install, lets no page or extension in, and can make no request', () => {
  const manifest = manifestFor('unpacked', '1.0.0');
  expect(
    Object.keys(manifest).filter((key) => /^(host_permissions|content_scripts|externally|web_accessible)/.test(key)),
  ).toEqual([]);
  expect(manifest.permissions).toEqual(['activeTab', 'cookies', 'nativeMessaging', 'scripting', 'storage']);
  expect(manifest.content_security_policy.extension_pages).toMatch(/^default-src 'none';(?!.*(connect|http|unsafe))/);
  const digits = sha256(Buffer.from(CHROMIUM_KEY, 'base64')).toString('hex').slice(0, 32);
  expect([...digits].map((digit) => 'abcdefghijklmnop'[Number.parseInt(digit, 16)]).join('')).toBe(CHROMIUM_ID);
});
