import { expect, it } from 'vitest';
import { cookiesFor } from '../../../src/store/session/items/jar.js';
import { syncAll } from '../../../src/sync/source/source.js';
import { machine } from '../../support/cli.js';
import { cookie, openHome, signIn } from '../../support/homes.js';
import { linkedPair } from '../../support/links.js';

const HOST = 'http://nas.example.com';

function signInAt(home, landing, name, value, step) {
  const trace = step && { steps: [HOST + step], shapes: [], signOuts: [], changed: [name] };
  const cookies = [cookie(name, value, { domain: 'nas.example.com' })];
  return signIn(home, 'example.com', '', {
    loginUrl: HOST + (step ?? landing),
    landingUrl: HOST + landing,
    cookies,
    trace,
  });
}

function sentTo(home, path) {
  const url = new URL(HOST + path);
  return cookiesFor(home.lease(url).session.cookies, url, 0)
    .map(({ value }) => value)
    .join();
}

it.each([
  ['two ports with one cookie name', [':8080/', 'sid', 'a'], [':9090/', 'sid', 'b'], ['a', 'b']],
  ['two folders with cookies of their own', ['/wiki/start', 'wiki', 'a'], ['/tickets/', 'desk', 'b'], ['a,b', 'a,b']],
  [
    'two folders with one cookie name',
    ['/wiki/start', 'sid', 'a', '/wiki/login'],
    ['/tickets/', 'sid', 'b', '/tickets/login'],
    ['a', 'b'],
  ],
])('keeps %s signed in, here and on a sink', async (_, first, second, sent) => {
  const { source, sink } = await linkedPair();
  expect([first, second].flatMap((login) => signInAt(source, ...login).replaced)).toEqual([]);
  await syncAll(source);
  for (const home of [source, sink]) expect([sentTo(home, first[0]), sentTo(home, second[0])]).toEqual(sent);
});

it.each([
  ['on another page', ['/projects/7', 'sid', 'a', '/login'], ['/inbox/all', 'sid', 'b', '/login']],
  ['by an import', ['/projects/7', 'sid', 'a', '/login'], ['/', 'sid', 'b']],
  ['with other cookie names', ['/', 'old', 'a'], ['/', 'new', 'b']],
])('replaces a login to the same application that lands %s, and says so', (_, first, second) => {
  const home = openHome();
  signInAt(home, ...first);
  expect([signInAt(home, ...second).replaced, sentTo(home, first[0])]).toEqual([['nas.example.com'], 'b']);
});

it("stores one application's rotation in its own login", () => {
  const home = openHome();
  for (const port of [8080, 9090]) signInAt(home, `:${port}/`, 'sid', `${port}`);
  home.lease(new URL(`${HOST}:8080/`)).store({ cookies: [cookie('sid', 'new', { domain: 'nas.example.com' })] });
  expect([sentTo(home, ':8080/'), sentTo(home, ':9090/')]).toEqual(['new', '9090']);
});

it('lists the hosts, and ends just one with logout --host, on the sink too', async () => {
  const { source, sink } = await linkedPair();
  for (const [landing, name] of [
    [':8080/', 'a'],
    ['/wiki/', 'b'],
    ['/tickets/', 'c'],
  ])
    signInAt(source, landing, name, 'value');
  const laptop = machine(source.directory);
  expect((await laptop.json('sessions'))[0].hosts).toEqual([
    'nas.example.com:8080',
    'nas.example.com/wiki',
    'nas.example.com/tickets',
  ]);
  await syncAll(source);
  expect((await laptop.json('logout', 'wiki.example.com', '--host')).status).toBe('not_found');
  expect((await laptop.json('logout', `${HOST}/wiki`, '--host')).hosts).toEqual(['nas.example.com/wiki']);
  expect(sink.sessions.get(sink.keyOf('example.com')).hosts).toEqual(['nas.example.com:8080', 'nas.example.com']);
});
