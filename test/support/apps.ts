import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { startProgram } from './cli.js';
import { prepareWiki, WIKI_PASSWORD, wikiCookies } from './dokuwiki.js';
import { tempDir, writeYaml } from './homes.js';
import { need } from './needs.js';
import { announceFocus, freePort } from './servers.js';

export async function startWiki(options = {}) {
  const directory = tempDir();
  const port = await freePort();
  need(existsSync('/usr/share/dokuwiki/doku.php'), "Debian's dokuwiki");
  const php = startProgram('php', prepareWiki(directory, port, { inject: announceFocus('input[name=u]'), ...options }));
  await php.waitFor(/Development Server .* started/);
  const host = `127.0.0.1:${port}`;
  return { directory, host, origin: `http://${host}`, page: (query) => `http://${host}/doku.php?${query}` };
}

export const REGISTRY_PASSWORD = 'correct-horse';

/** A Verdaccio with no uplinks, and one package that only members can see. */
export async function startRegistry() {
  const directory = tempDir();
  const host = `127.0.0.1:${await freePort()}`;
  const origin = `http://${host}`;
  const packages = { '**': { access: '$authenticated', publish: '$authenticated' } };
  writeYaml(directory, 'config', {
    storage: './storage',
    auth: { htpasswd: { file: './htpasswd' } },
    uplinks: {},
    packages,
    web: { gravatar: false },
  });
  const bin = fileURLToPath(new URL('../../node_modules/verdaccio/bin/verdaccio', import.meta.url));
  await startProgram(process.execPath, [bin, '--config', join(directory, 'config.yaml'), '--listen', host]).waitFor(
    /http address/,
  );
  const put = async (path, body, headers = {}) =>
    (
      await fetch(origin + path, {
        method: 'PUT',
        body: JSON.stringify(body),
        headers: { 'content-type': 'application/json', ...headers },
      })
    ).json();
  const { token } = await put('/-/user/org.couchdb.user:member', { name: 'member', password: REGISTRY_PASSWORD });
  const [name, readme] = ['tide-tables', '# Tide tables\n\nHigh water is at noon.'];
  const manifest = { name, version: '1.0.0', readme, dist: { tarball: `${origin}/${name}/-/${name}-1.0.0.tgz` } };
  const _attachments = { [`${name}-1.0.0.tgz`]: { data: 'AAAA', length: 3 } };
  await put(
    `/${name}`,
    { name, readme, 'dist-tags': { latest: '1.0.0' }, versions: { '1.0.0': manifest }, _attachments },
    { authorization: `Bearer ${token}` },
  );
  return { host, origin, packagePage: `${origin}/-/web/detail/${name}` };
}

/** Signs a home in to the wiki without a browser. */
export async function signInToWiki(home, wiki) {
  const cookies = await wikiCookies(wiki.origin);
  home.sessions.save(home.keyOf(wiki.host), { loginUrl: wiki.page('do=login'), cookies, storage: [] });
}

/** Signs in on the wiki's login page, in a tab of a person's own browser. */
export async function signInInBrowser(tab) {
  await tab.evaluate(`dw__login.u.value = 'admin'; dw__login.p.value = '${WIKI_PASSWORD}'; dw__login.submit()`);
  await expect.poll(() => tab.evaluate('document.body?.innerText')).toContain('Log Out');
}
