import { appendFileSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { MEMBERS_WORD, PASSWORD, USER } from './stage.js';

const copy = (from, to) => cpSync(from, to, { recursive: true, dereference: true, filter: (path) => existsSync(path) });
/** PHP source for a value. */
const php = (value) => `json_decode(${JSON.stringify(JSON.stringify(value))}, true)`;

export async function mediawiki({ directory, origin, language, path, run, servePhp }) {
  const root = '/usr/share/mediawiki';
  const env = { MW_CONFIG_FILE: path('LocalSettings.php') };
  const options = { confpath: directory, dbpath: directory, dbtype: 'sqlite', server: origin, scriptpath: '' };
  const flags = Object.entries({ ...options, lang: language, skins: 'Vector', pass: PASSWORD });
  await run('php', [`${root}/maintenance/install.php`, ...flags.map(([k, v]) => `--${k}=${v}`), 'Harbour', USER]);
  appendFileSync(
    env.MW_CONFIG_FILE,
    `$wgGroupPermissions['*']['read'] = $wgPingback = $wgEnableEmail = false;
    $wgWhitelistRead = ['Tides']; $wgSessionCacheType = CACHE_DB; $wgCacheDirectory = '${path('cache')}';`,
  );
  const maintain = (script, args, input) => run('php', [`${root}/maintenance/${script}.php`, ...args], { env, input });
  await maintain('edit', ['Berths'], `The ${MEMBERS_WORD} lies at the north quay.`);
  await maintain('edit', ['Tides'], 'High water is at noon.');
  await servePhp(root, env);
  return {
    login: '/index.php?title=Special:UserLogin',
    members: '/index.php?title=Berths',
    open: '/index.php?title=Tides',
    userField: '[name=wpName]',
    endSessions: () => maintain('invalidateUserSessions', [`--user=${USER}`]),
  };
}

export async function wordpress({ origin, language, path, write, run, servePhp, startDatabase }) {
  const database = await startDatabase();
  copy('/usr/share/wordpress', path('site'));
  copy('/var/lib/wordpress/wp-content', path('site/wp-content'));
  const constants = {
    DB_HOST: database.address,
    DB_NAME: 'harbour',
    DB_USER: USER,
    DB_PASSWORD: PASSWORD,
    DB_CHARSET: 'utf8mb4',
    WP_HOME: origin,
    WP_SITEURL: origin,
    WP_DEFAULT_THEME: 'twentytwentyone',
    WP_HTTP_BLOCK_EXTERNAL: true,
    DISABLE_WP_CRON: true,
  };
  write(
    'site/wp-config.php',
    `<?php foreach (${php(constants)} as $name => $value) define($name, $value);
    $table_prefix = 'wp_'; require_once __DIR__ . '/wp-settings.php';`,
  );
  const locale = language === 'en' ? '' : language;
  const post = { post_title: MEMBERS_WORD, post_status: 'private', post_author: 1 };
  const install = `<?php const WP_INSTALLING = true; function wp_new_blog_notification() {}
    require '${path('site/wp-load.php')}'; require ABSPATH . 'wp-admin/includes/upgrade.php';
    wp_install('Harbour', '${USER}', 'office@example.test', false, '', '${PASSWORD}', '${locale}');
    foreach (${php({ WPLANG: locale, show_avatars: 0, permalink_structure: '' })} as $k => $v) update_option($k, $v);
    wp_insert_post(${php(post)});`;
  await run('php', [write('install.php', install)]);
  await servePhp(path('site'));
  return {
    login: '/wp-admin/',
    members: '/wp-admin/edit.php',
    open: '/?p=1',
    userField: '[name=log]',
    endSessions: () => database.sql("delete from harbour.wp_usermeta where meta_key = 'session_tokens'"),
  };
}

export async function adminer({ directory, path, write, servePhp, startDatabase }) {
  const { address, sql } = await startDatabase();
  await sql(`create table harbour.vessels (name text); insert into harbour.vessels values ('${MEMBERS_WORD}')`);
  copy('/usr/share/adminer', path('site'));
  // With this cookie, the page does not ask Adminer's own site for the newest version.
  const index = readFileSync(path('site/adminer/index.php'), 'utf8');
  write(
    'site/adminer/index.php',
    index.replace('<?php', () => "<?php $_COOKIE['adminer_version'] = '0';"),
  );
  const login = `/adminer/?server=${address}`;
  return {
    login,
    members: `${login}&username=${USER}&db=harbour&select=vessels`,
    userField: '[name="auth[username]"]',
    endSessions: await servePhp(path('site'), { TMPDIR: directory }),
  };
}

export async function shaarli({ language, path, write, run, servePhp }) {
  copy('/usr/share/shaarli', path('site'));
  const salt = 'brine';
  const hash = await run('php', ['-r', `echo sha1('${PASSWORD}${USER}${salt}');`]);
  const folder = (name) => write(`${name}/.keep`, '').replace(/\/\.keep$/, '');
  const settings = {
    credentials: { login: USER, salt, hash },
    general: { title: 'Harbour', timezone: 'UTC' },
    translation: { language },
    updates: { check_updates: false },
    thumbnails: { mode: 'none' },
    resource: {
      data_dir: folder('data'),
      ...Object.fromEntries(
        ['raintpl_tmp', 'page_cache', 'thumbnails_cache'].map((name) => [name, `${folder(name)}/`]),
      ),
      ...Object.fromEntries(
        ['datastore', 'ban_file', 'updates', 'log', 'history', 'update_check'].map((name) => [
          name,
          path(`data/${name}`),
        ]),
      ),
    },
  };
  const configure = (changes) =>
    write('data/config.json.php', `<?php /*\n${JSON.stringify({ ...settings, ...changes })}\n*/ ?>`);
  configure({});
  const index = readFileSync(path('site/index.php'), 'utf8');
  write('site/index.php', index.replace('new ConfigManager()', `new ConfigManager('${path('data/config')}')`));
  const endPhpSessions = await servePhp(path('site'));
  return {
    login: '/login',
    members: `/admin/shaare?post=&title=${MEMBERS_WORD}`,
    open: '/',
    userField: 'input[name=login]',
    // Its "remember me" cookie is made from the salt.
    endSessions: () => [configure({ credentials: { login: USER, hash, salt: 'fresh' } }), endPhpSessions()],
  };
}
