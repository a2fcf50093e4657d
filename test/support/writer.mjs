// Signs in and out and rotates keys without pause, printing each change before and after it is stored, until it is killed.
import { writeSync } from 'node:fs';
import { Home } from '../../build/src/store/vault/home.js';
import { logout } from '../../build/src/store/vault/user-data.js';
import { syncAll } from '../../build/src/sync/source/source.js';
import { post } from '../../build/src/web/net/post.js';

const home = new Home();
const report = (message) => writeSync(1, `${JSON.stringify(message)}\n`);

async function transport(url, request, options) {
  const answer = await post(url, request, options);
  if (answer.status === 200) report({ accepted: request.toString('base64') });
  return answer;
}

for (let n = 0; ; n++) {
  const site = `site${n % 5}.com`;
  const value = n % 4 === 3 ? null : `${process.argv[2]}-${n}`;
  const cookies = [{ name: 'sid', value, domain: site, path: '/', secure: false, httpOnly: true }];
  report({ site, attempted: value });
  if (value === null) logout(home, site);
  else home.sessions.save(home.keyOf(site), { loginUrl: `https://${site}/`, cookies, storage: [] });
  report({ site, stored: value });
  const [{ ok }] = await syncAll(home, { transport, rekey: n % 6 === 5 });
  if (ok) report({ site, delivered: value });
  if (n % 11 === 10) home.vault.rotateKey();
}
