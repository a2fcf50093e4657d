import { expect, it, vi } from 'vitest';
import { withoutBrackets } from '../../../src/base/address.js';
import { allowsName, classify, refusalFor } from '../../../src/web/net/address.js';
import { Guard } from '../../../src/web/net/guard.js';
import { serve, testAuthority } from '../../support/servers.js';

const CLASSES = {
  public: '8.8.8.8 172.32.0.1 100.128.0.1 [2606:4700::1111] [::ffff:8.8.8.8] [64:ff9b::808:808]',
  private:
    '127.0.0.1 127.1 2130706433 0x7f.1 0177.0.0.1 0 0.1.2.3 10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 198.18.0.1 192.0.0.1 240.0.0.1 ' +
    '[::1] [::] [fc00::1] [fec0::1] [::ffff:127.0.0.1] [::127.0.0.1] [::ffff:0:a00:1] [64:ff9b::a00:1] [2002:7f00:1::] [2001::1] [100::1] [4000::1]',
  forbidden:
    '169.254.169.254 [::169.254.169.254] 0xa9fea9fe [fe80::1] [::ffff:169.254.169.254] [64:ff9b::a9fe:a9fe] [2002:a9fe:a9fe::] [fd00:ec2::254] 100.100.100.200 224.0.0.1 255.255.255.255',
};

it.each(Object.entries(CLASSES))('classifies every spelling of a %s address', (expected, hosts) => {
  for (const host of hosts.split(' '))
    expect(classify(withoutBrackets(new URL(`http://${host}/`).hostname)), host).toBe(expected);
});

it.each([
  ['wiki.lan', undefined],
  ['WIKI.lan:8080', undefined],
  ['10.1.2.3', undefined],
  ['10.0.0.0/8', undefined],
  ['wiki.lan:80', 'private'],
  ['lan', 'private'],
  ['10.2.0.0/16', 'private'],
  ['::/0', 'private'],
])('with %s allowed, wiki.lan:8080 at 10.1.2.3 is refused as %s', (rule, expected) => {
  expect(refusalFor({ host: 'wiki.lan', port: 8080, address: '10.1.2.3' }, [rule])).toBe(expected);
});

it('never allows a link-local address', () => {
  const rules = ['169.254.169.254', '0.0.0.0/0', 'meta.lan'];
  expect(refusalFor({ host: 'meta.lan', port: 80, address: '169.254.169.254' }, rules)).toBe('forbidden');
});

it('keeps only the allowed addresses of a name that has several', async () => {
  const guard = new Guard({ allowPrivate: [], resolve: {} }, async () => ['10.0.0.1', '8.8.8.8', '::1']);
  expect(await guard.vet(new URL('http://mixed.example/'))).toEqual(['8.8.8.8']);
});

it('allows a name that cannot be looked up only on the port that the rule has', () => {
  expect([80, 8080].map((port) => allowsName({ host: 'wiki.lan', port }, ['wiki.lan:8080']))).toEqual([false, true]);
});

it('looks up a host that is named like a property of every object', async () => {
  const guard = new Guard({ allowPrivate: [], resolve: {} }, async () => ['8.8.8.8']);
  expect(await guard.vet(new URL('http://constructor/'))).toEqual(['8.8.8.8']);
});

it("verifies a certificate even when Node's variable says not to", async () => {
  const { port } = await serve({}, { tls: testAuthority().tls });
  vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
  const guard = new Guard({ allowPrivate: ['127.0.0.1'], resolve: {} });
  const route = await guard.routeTo({ host: '127.0.0.1', port }, true);
  await expect(guard.connectSecurely(route)).rejects.toMatchObject({ code: 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' });
});
