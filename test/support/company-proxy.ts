import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { closeServer, listen } from '../../src/base/http.js';

export const PROXY_PASSWORD = 'pr0xy/p@ss word';

/** A proxy that asks for a password, and alone knows that every name is on loopback. `heard` lists the hosts that it was asked for, and `asked` those that came with the password. */
export async function companyProxy() {
  const [asked, heard] = [[], []];
  const wanted = `Basic ${btoa(`alice:${PROXY_PASSWORD}`)}`;
  const server = createServer(({ url, method, headers }, response) => {
    heard.push(new URL(url).host);
    if (headers['proxy-authorization'] !== wanted)
      return response.writeHead(407, { 'proxy-authenticate': 'Basic realm="company"' }).end();
    const { host, port, pathname, search } = new URL(url);
    asked.push(host);
    if (!port) return response.writeHead(502).end();
    const { 'proxy-authorization': _, ...passed } = headers;
    const onward = request({ host: '127.0.0.1', port, path: pathname + search, method, headers: passed }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    response.req.pipe(onward.on('error', () => response.destroy()));
  });
  server.on('connect', ({ url, headers }, socket) => {
    heard.push(url);
    socket.on('error', () => {});
    if (headers['proxy-authorization'] !== wanted) return socket.end('HTTP/1.1 407 Who\r\n\r\n');
    asked.push(url);
    const { port } = new URL(`https://${url}`);
    if (!port) return socket.end('HTTP/1.1 502 No\r\n\r\n');
    const onward = connect(Number(port), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    onward.on('error', () => socket.destroy());
  });
  const { port } = await listen(server, { host: '127.0.0.1', port: 0 }, '');
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    return closeServer(server);
  });
  const urlWith = (password) => `http://alice:${encodeURIComponent(password)}@127.0.0.1:${port}`;
  return { asked, heard, url: urlWith(PROXY_PASSWORD), urlWith };
}
