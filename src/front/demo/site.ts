import { createServer } from 'node:http';
import { formatHostPort } from '../../base/address.js';
import { randomHex } from '../../base/crypto/derive.js';
import { closeServer, listen, readAll } from '../../base/http.js';

export const DEMO_ACCOUNT = { user: 'demo', password: 'ferry' };

const page = (title: string, body: string) => `<!doctype html><meta charset="utf-8"><title>${title}</title>
<style>:root { color-scheme: light dark } body { font: 1.1rem system-ui; max-width: 28rem; margin: 4rem auto }
label, input, button { display: block; margin: .5rem 0; font: inherit } td, th { padding-right: 2rem; text-align: left }</style>
<main><h1>${title}</h1>${body}</main>`;

const loginPage = (note: string) =>
  page(
    'Harbour office',
    `<p>${note}Sign in as <b>${DEMO_ACCOUNT.user}</b> with the password <b>${DEMO_ACCOUNT.password}</b>.</p>
    <form method="post" action="/login"><label>User <input name="user" autofocus></label>
    <label>Password <input name="password" type="password"></label><button>Sign in</button></form>`,
  );

const MEMBERS_PAGE = page(
  "Members' timetable",
  `<table><tr><th>Departs<th>To<th>Berth<tr><td>08:15<td>North Pier<td>2<tr><td>12:40<td>Lighthouse<td>1</table>`,
);

/** A site on loopback with one page behind a login. */
export async function startDemoSite(): Promise<{ host: string; close(): Promise<void> }> {
  const cookie = `session=${randomHex(16)}`;
  const server = createServer(async (request, response) => {
    const show = (html: string) => response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(html);
    if (request.method === 'POST') {
      const form = new URLSearchParams(String(await readAll(request, 1024).catch(() => '')));
      if (form.get('user') !== DEMO_ACCOUNT.user || form.get('password') !== DEMO_ACCOUNT.password)
        show(loginPage('That was not right. '));
      else
        response
          .writeHead(303, { location: '/timetable', 'set-cookie': `${cookie}; Path=/; HttpOnly; SameSite=Lax` })
          .end();
    } else if (request.url === '/login') show(loginPage(''));
    else if (request.headers.cookie?.split('; ').includes(cookie)) show(MEMBERS_PAGE);
    else response.writeHead(302, { location: '/login' }).end();
  });
  const address = await listen(server, { host: '127.0.0.1', port: 0 }, 'a working loopback interface');
  return { host: formatHostPort(address), close: () => closeServer(server) };
}
