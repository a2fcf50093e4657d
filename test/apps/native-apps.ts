import { pbkdf2Sync } from 'node:crypto';
import { freePort } from '../support/servers.js';
import { MEMBERS_WORD, PASSWORD, USER } from './stage.js';

/** Every way of finding peers is off, and the one torrent is private and paused. */
export async function qbittorrent({ directory, port, origin, language, write, serve }) {
  const salt = Buffer.from('sixteen byte salt').subarray(0, 16);
  const hash = [salt, pbkdf2Sync(PASSWORD, salt, 100_000, 64, 'sha512')].map((part) => part.toString('base64'));
  const sections = {
    LegalNotice: { Accepted: true },
    Network: { PortForwardingEnabled: false },
    BitTorrent: {
      ...Object.fromEntries(['DHT', 'LSD', 'PeX'].map((way) => [`Session/${way}Enabled`, false])),
      'Session/InterfaceAddress': '127.0.0.1',
      'Session/Interface': 'lo',
      'Session/Port': await freePort(),
    },
    Preferences: {
      'General/Locale': language,
      'Connection/ResolvePeerCountries': false,
      'WebUI/Address': '127.0.0.1',
      'WebUI/Port': port,
      'WebUI/UseUPnP': false,
      'WebUI/Username': USER,
      'WebUI/Password_PBKDF2': `"@ByteArray(${hash.join(':')})"`,
    },
  };
  const lines = Object.entries(sections).flatMap(([name, values]) => [
    `[${name}]`,
    ...Object.entries(values).map(([key, value]) => `${key.replace('/', '\\')}=${value}`),
  ]);
  write('qBittorrent/config/qBittorrent.conf', lines.join('\n'));
  const restart = await serve('qbittorrent-nox', [`--profile=${directory}`]);

  const call = (name, request) => fetch(`${origin}/api/v2/${name}`, { method: 'POST', ...request });
  const { headers } = await call('auth/login', { body: new URLSearchParams({ username: USER, password: PASSWORD }) });
  const text = (value) => `${value.length}:${value}`;
  const info = `6:lengthi9e4:name${text(MEMBERS_WORD)}12:piece lengthi16384e6:pieces${text('0'.repeat(20))}7:privatei1e`;
  const body = new FormData();
  body.append('torrents', new Blob([`d4:infod${info}ee`]), 'one.torrent');
  body.append('paused', 'true');
  await call('torrents/add', { body, headers: { cookie: headers.get('set-cookie').split(';')[0] } });
  return { login: '/', members: '/', userField: '[name=username]', endSessions: () => restart() };
}

export async function fossil({ port, path, write, run, serve }) {
  const repository = path('harbour.fossil');
  const options = { env: { USER } };
  const command = (...args) => run('fossil', [...args, '-R', repository], options);
  await run('fossil', ['init', '--admin-user', USER, repository], options);
  await command('user', 'password', USER, PASSWORD);
  await command('wiki', 'create', 'Berths', write('berths.txt', `The ${MEMBERS_WORD} lies at the north quay.`));
  await command('sql', "update user set cap = '' where login in ('nobody', 'anonymous')");
  await serve('fossil', ['server', '--nojail', '--port', `127.0.0.1:${port}`, repository], options);
  return {
    login: '/login',
    members: '/wiki?name=Berths',
    userField: '[name=u]',
    endSessions: () => command('sql', 'update user set cookie = null'),
  };
}
