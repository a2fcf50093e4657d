import { expect, it } from 'vitest';
import {
  commonLimits,
  isWithinLimits,
  nameOfLimit,
  parseSiteFlag,
  parseSiteLimit,
} from '../../../src/store/session/reach/site-limit.js';

const ADDRESSES = {
  https: 'https://example.com/',
  http: 'http://example.com/',
  tls8443: 'https://example.com:8443/',
  plain8443: 'http://example.com:8443/',
  wiki: 'https://wiki.example.com/',
  wiki8443: 'https://wiki.example.com:8443/',
  idn: 'https://xn--bcher-kva.de/',
  idnShop: 'https://shop.xn--bcher-kva.de/',
  v6: 'https://[::1]/',
  v6http: 'http://[::1]/',
  v6plain443: 'http://[::1]:443/',
};
const reachedUnder = (limits) =>
  Object.keys(ADDRESSES)
    .filter((name) => isWithinLimits(new URL(ADDRESSES[name]), limits))
    .join(' ');

it.each([
  [['example.com', 'EXAMPLE.com.', '.example.com', 'example.com/'], 'https http tls8443 plain8443 wiki wiki8443'],
  [
    ['example.com:443', 'Example.com.:0443', '.example.com:443', 'https://example.com', 'HTTPS://example.com:443/'],
    'https',
  ],
  [['example.com:80', 'example.com:080', 'http://example.com', 'http://example.com:80'], 'http'],
  [['example.com:8443'], 'tls8443 plain8443'],
  [['https://example.com:8443'], 'tls8443'],
  [['wiki.example.com'], 'wiki wiki8443'],
  [['wiki.example.com:443', 'https://wiki.example.com/'], 'wiki'],
  [['bücher.de'], 'idn idnShop'],
  [['BÜCHER.de:443'], 'idn'],
  [['[::1]:443', '[0:0::1]:0443'], 'v6 v6plain443'],
  [['https://[::1]'], 'v6'],
  [['[::1]', '[::1]:80'], 'v6http'],
  [['example.com:0', 'https://example.com:80'], ''],
])('reads %j as reaching "%s", and so does a token that stores its name', (spellings, reached) => {
  for (const limit of spellings.map(parseSiteFlag)) {
    expect(reachedUnder([limit])).toBe(reached);
    expect(parseSiteLimit(nameOfLimit(limit))).toEqual(limit);
  }
});

it.each([
  '*.example.com',
  'wiki.example.com@example.com',
  'example.com/a',
  'example.com\\a',
  'example.com/#/a',
  'example.com?a',
  'ftp://example.com',
  '',
])('refuses --site %j', (text) => expect(() => parseSiteFlag(text)).toThrow(/Give|give|Name one|Remove/));

it('takes no subdomain for a domain with a path', () => {
  expect(reachedUnder([parseSiteLimit('example.com/wiki')])).toBe('https http tls8443 plain8443');
});

it("keeps a token's https under a server that allows both schemes, and the server's under such a token", () => {
  const [both, secure] = ['example.com:8443', 'https://example.com:8443'].map((text) => [parseSiteLimit(text)]);
  expect([commonLimits(both, secure), commonLimits(secure, both)].map(reachedUnder)).toEqual(['tls8443', 'tls8443']);
});
