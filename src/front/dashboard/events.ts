import type { ServerResponse } from 'node:http';
import { messageOf } from '../../base/errors.js';
import type { Filtered } from '../../base/output.js';
import { SECOND } from '../../base/time.js';
import { followTrail } from '../../store/audit/trail.js';
import { asJson } from '../../store/redact/redactor.js';
import { listenForChanges } from '../../store/vault/database/change-signal.js';
import type { Home } from '../../store/vault/home.js';
import { overview } from '../service/overview.js';

const BATCH_MS = 100;
/** Sessions expire and daemons stop with no change on disk. */
const REFRESH_MS = 10 * SECOND;

/** Sends the overview and new audit records as server-sent events, until the page goes away. */
export function streamEvents(home: Home, response: ServerResponse): void {
  const newRecords = followTrail(home.directory);
  const send = (event: string, data: Filtered) => response.write(`event: ${event}\ndata: ${data}\n\n`);
  let batch: NodeJS.Timeout | undefined;
  const update = () => {
    batch = undefined;
    const call = home.forCall();
    const filtered = (data: unknown) => asJson(call.redactor.json(data));
    try {
      home.reopenIfDisplaced();
      send('state', filtered(overview(call)));
      const records = newRecords();
      if (records.length > 0) send('audit', filtered(records));
    } catch (error) {
      send('trouble', filtered(messageOf(error)));
    }
  };
  const soon = () => {
    batch ??= setTimeout(update, BATCH_MS);
  };
  const stop = listenForChanges(home.directory, soon, /^audit\./);
  const refresh = setInterval(soon, REFRESH_MS);
  response.once('close', () => {
    stop();
    clearInterval(refresh);
    clearTimeout(batch);
  });
  response.writeHead(200, { 'content-type': 'text/event-stream' });
  update();
}
