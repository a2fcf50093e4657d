// The least that a sink could do: take a POST and commit it durably.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import Sqlite from 'better-sqlite3';

const db = new Sqlite(process.argv[2]).exec(
  'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE bodies (body BLOB)',
);
const insert = db.prepare('INSERT INTO bodies VALUES (?)');
const server = createServer(async (request, response) => {
  insert.run(await buffer(request));
  response.end();
}).listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));
