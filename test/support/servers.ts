import { execFileSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { closeServer, listen } from '../../src/base/http.js';
import { tempDir } from './homes.js';
import { needProgram } from './needs.js';

/** A port for a process that must be told one. Each worker has its own range, below the ports that the OS hands out. */
export async function freePort() {
  const first = 12_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 10) * 2000;
  for (;;) {
    const server = createServer();
    const taken = await listen(server, { host: '127.0.0.1', port: first + randomInt(2000) }, '').catch(() => undefined);
    await closeServer(server);
    if (taken) return taken.port;
  }
}

/**
 * A loopback site. A route gets the request and returns HTML or `{status, headers, body}`; one that returns nothing
 * has answered by itself. `requests` lists all that arrived.
 */
export async function serve(routes, { tls = undefined } = {}) {
  const requests = [];
  const handle = async (incoming, response) => {
    const url = new URL(incoming.url, 'http://site');
    const pairs = (incoming.headers.cookie ?? '').split('; ').map((pair) => pair.split(/=(.*)/));
    const body = await text(incoming).catch(() => '');
    const { method, headers } = incoming;
    const request = { path: url.pathname, query: url.searchParams, method, headers, body, response };
    Object.assign(request, { cookies: Object.fromEntries(pairs), form: new URLSearchParams(body) });
    requests.push(request);
    const route = routes[url.pathname] ?? routes['*'] ?? { status: 404 };
    const answer = typeof route === 'function' ? await route(request) : route;
    if (answer === undefined) return;
    const reply = typeof answer === 'string' ? { body: answer } : answer;
    response
      .writeHead(reply.status ?? 200, { 'content-type': 'text/html; charset=utf-8', ...reply.headers })
      .end(reply.body);
  };
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  const site = { server, requests, connections: 0 };
  server.on('connection', () => site.connections++);
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 }, '');
  onTestFinished(() => closeServer(server));
  const at = (host) => `${tls ? 'https' : 'http'}://${host}:${port}`;
  return Object.assign(site, { port, host: `127.0.0.1:${port}`, origin: at('127.0.0.1'), at });
}

export function redirect(location, ...cookies) {
  return { status: 302, headers: { location, 'set-cookie': cookies } };
}

export function withCookies(body, ...cookies) {
  return { body, headers: { 'set-cookie': cookies } };
}

export const loginForm = (action = '/login') =>
  `<title>Sign in</title><form method="post" action="${action}"><input name="user" autofocus><input name="password" type="password"><button>Sign in</button></form>`;

/** A site with a login form and a members' page at every other path. `tokens` are the sessions that it accepts. */
export async function gatedSite(routes = {}, options = {}) {
  const tokens = new Set(['token-0123456789']);
  const site = await serve(
    {
      '/login': ({ method, form }) => {
        if (method === 'GET' || form.get('password') !== 'secret') return loginForm() + announceFocus('input');
        const token = `issued-${randomInt(2 ** 40)}`;
        tokens.add(token);
        return redirect('/members', `sid=${token}; Path=/; HttpOnly`);
      },
      '*': ({ cookies }) =>
        tokens.has(cookies.sid) ? '<title>Members</title><h1>Members only</h1>' : redirect('/login'),
      ...routes,
    },
    options,
  );
  return Object.assign(site, { tokens });
}

/** A throwaway authority, and a certificate from it for these names. */
export function testAuthority(...names) {
  needProgram('openssl');
  const cwd = tempDir();
  const make = (name, ...args) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
    execFileSync(
      'openssl',
      ['req', '-x509', ...key, '-days', '2', '-subj', `/CN=${name}`, '-out', `${name}.pem`, ...args],
      { cwd, stdio: 'pipe' },
    );
  };
  make('ca');
  const alternatives = `subjectAltName=${['IP:127.0.0.1', ...names.map((name) => `DNS:${name}`)]}`;
  make('site', '-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', alternatives, '-addext', 'basicConstraints=CA:FALSE');
  return {
    caFile: join(cwd, 'ca.pem'),
    tls: { key: readFileSync(join(cwd, 'site.key')), cert: readFileSync(join(cwd, 'site.pem')) },
  };
}

/** Network settings that send these names to loopback and allow it. */
export function pinned(...names) {
  return { resolve: Object.fromEntries(names.map((name) => [name, '127.0.0.1'])), allow_private: ['127.0.0.1'] };
}

/** Put in a page, it sets the title to `Ready` once the field has the keyboard, so that no keystroke is lost. */
export const announceFocus = (selector) => `<script>
  const timer = setInterval(() => {
    const field = document.querySelector(${JSON.stringify(selector)});
    if (!field || document.readyState !== 'complete') return;
    field.focus();
    document.title = document.hasFocus() ? 'Ready' : 'Loaded';
    if (document.hasFocus()) requestAnimationFrame(() => clearInterval(timer));
  }, 50);
</script>`;
