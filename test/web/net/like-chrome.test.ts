import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { createServer } from 'node:net';
import fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { listen } from '../../../src/base/http.js';
import { connectToAny } from '../../../src/web/net/dial.js';
import { cookie, openHome, signIn } from '../../support/homes.js';
import { scraping } from '../../support/scraping.js';
import { pinned, redirect, serve, testAuthority, withCookies } from '../../support/servers.js';

const HOST = 'app.example.test';
const TIERS = ['never', 'always'];

async function portOf(server) {
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 }, '');
  onTestFinished(() => void server.close());
  return port;
}

it.each(TIERS)('trusts ca_file, NODE_EXTRA_CA_CERTS and SSL_CERT_FILE together, with render %s', async (render) => {
  const authorities = [0, 1, 2, 3].map(() => testAuthority());
  const sites = await Promise.all(authorities.map(({ tls }) => serve({ '/': 'Trusted' }, { tls })));
  const [own, extra, other] = authorities.map(({ caFile }) => caFile);
  const home = openHome({
    config: { network: { ...pinned(), ca_file: own } },
    env: { NODE_EXTRA_CA_CERTS: extra, SSL_CERT_FILE: other },
  });
  const { scrape } = scraping({ home });
  const statuses = [];
  for (const { origin } of sites) statuses.push((await scrape(origin, { render })).status);
  expect([statuses, sites[3].requests]).toEqual([['ok', 'ok', 'ok', 'error'], []]);
});

it.each(TIERS)('names a demand for a client certificate, with render %s', async (render) => {
  const { caFile, tls } = testAuthority();
  const site = await serve({ '/': 'In' }, { tls: { ...tls, requestCert: true, ca: readFileSync(caFile) } });
  const { scrape } = scraping({ network: { ...pinned(), ca_file: caFile } });
  expect(await scrape(site.origin, { render })).toMatchObject({ reason: 'client_certificate' });
});

it('goes on to the browser for a site that speaks only HTTP/2, or sends a sloppy header', async () => {
  const { caFile, tls } = testAuthority();
  const modern = createSecureServer(tls, (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end('<p>Read'),
  );
  const reply =
    'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nX Bad\x01: 1\r\nno colon\r\nConnection: close\r\n\r\n<p>Read';
  const sloppy = createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(reply)));
  const { scrape } = scraping({ network: { ...pinned(), ca_file: caFile } });
  for (const url of [`https://127.0.0.1:${await portOf(modern)}/`, `http://127.0.0.1:${await portOf(sloppy)}/`]) {
    expect(await scrape(url, { render: 'never' })).toMatchObject({ status: 'error' });
    expect(await scrape(url)).toMatchObject({ status: 'ok', content: 'Read' });
  }
});

it.each(TIERS)('follows 19 redirects, not 21, and takes 45 KB of headers, with render %s', async (render) => {
  const headers = Object.fromEntries(Array.from({ length: 15 }, (_, n) => [`x-${n}`, 'x'.repeat(3000)]));
  const site = await serve({
    '*': ({ path }) => (path === '/0' ? { headers, body: 'There' } : redirect(`/${path.slice(1) - 1}`)),
  });
  const { scrape } = scraping();
  expect((await scrape(`${site.origin}/19`, { render })).content).toBe('There');
  expect((await scrape(`${site.origin}/21`, { render })).reason).toBe('too_many_redirects');
});

const oneOf = (...values) => fc.constantFrom(...values);
const setCookie = fc.tuple(
  oneOf('', '', '', '__Secure-', '__Host-', '__host-'),
  oneOf('v', '', '"quoted"', 'a=b', ' spaced out ', 'x,y', Buffer.from('é漢').toString('latin1')),
  oneOf('', '', 'Domain=example.test', 'Domain=.EXAMPLE.test', `Domain=${HOST}`, 'Domain=test', 'Domain=other.test'),
  oneOf('', 'Path=/', 'Path=/', 'Path=/a', 'Path=/a/', 'Path=/ab', 'Path=a', 'Path='),
  oneOf('', 'Secure', 'secure=no'),
  oneOf('', '', 'SameSite=None', 'SameSite=strict', 'SameSite=odd'),
  oneOf('', '', '', 'Partitioned'),
  oneOf('', '', 'Max-Age=600', 'Max-Age=0', 'Max-Age=-1', 'Max-Age=soon', 'Expires=Thu, 01 Jan 1970 00:00:01 GMT'),
  oneOf('', '', 'Expires=Fri, 01-Jan-2100 00:00:00 GMT', 'Expires=never'),
);

it.each(['http', 'https'])('sends back the cookies that Chrome does, of 160 generated ones over %s', async (scheme) => {
  const lines = fc
    .sample(setCookie, { seed: 7, numRuns: 160 })
    .map(([prefix, value, ...rest], n) => [`${prefix}c${n}=${value}`, ...rest.filter(Boolean)].join('; '));
  const { caFile, tls } = testAuthority(HOST, 'www.example.test');
  const site = await serve(
    { '/a/set': withCookies('Set', ...lines), '*': 'Page' },
    { tls: scheme === 'https' ? tls : undefined },
  );
  const sent = {};
  for (const render of TIERS) {
    const { home, scrape } = scraping({ network: { ...pinned(HOST, 'www.example.test'), ca_file: caFile } });
    const cookies = [cookie('sid', 'token-0123456789', { domain: '.example.test' })];
    signIn(home, 'example.test', '', { loginUrl: `${site.at(HOST)}/login`, cookies });
    await scrape(`${site.at(HOST)}/a/set`, { render });
    sent[render] = [];
    for (const url of [
      ...['/', '/a', '/a/b', '/ab'].map((path) => site.at(HOST) + path),
      site.at('www.example.test'),
    ]) {
      await scrape(url, { render });
      sent[render].push(site.requests.at(-1).headers.cookie.split('; ').sort());
    }
  }
  expect(sent.always.flat().length).toBeGreaterThan(15);
  expect(sent.never).toEqual(sent.always);
});

it('treats a cookie with no name as Chrome does', async () => {
  const lines = ['plain', '=plain', '=a=b', '==', '=', ' ; Path=/', '"quoted; a=b"', '=__Host-x', ' spaced '];
  const site = await serve({ '*': ({ query }) => withCookies('Page', ...query.getAll('set')) });
  const sent = { never: [], always: [] };
  for (const render of TIERS) {
    const { home, scrape } = scraping();
    for (const line of lines) {
      signIn(home, site.host);
      await scrape(`${site.origin}/?${new URLSearchParams({ set: line })}`, { render });
      await scrape(site.origin, { render });
      sent[render].push([line, site.requests.at(-1).headers.cookie]);
    }
  }
  expect(sent.always[0][1]).toContain('plain');
  expect(sent.never).toEqual(sent.always);
});

it('keeps trying a slow address while the other family fails', async () => {
  const sockets = {};
  const open = (address) => {
    sockets[address] = Object.assign(new EventEmitter(), { destroy: () => delete sockets[address] });
    return sockets[address];
  };
  const connecting = connectToAny(['192.0.2.1', '2001:db8::1'], 443, open);
  await expect.poll(() => Object.keys(sockets)).toHaveLength(2);
  sockets['2001:db8::1'].emit('error', new Error('ENETUNREACH'));
  sockets['192.0.2.1'].emit('connect');
  expect(await connecting).toBe(sockets['192.0.2.1']);
});
