import * as approval from '../../../signin/approval/approval.js';
import { describeRequest } from '../../../sync/login-requests/on-source.js';
import { timeLeft } from '../terminal/present.js';
import { EXIT, type Terminal } from '../terminal/terminal.js';
import { reportOutcome, windowOptions } from './login.js';

export function list(terminal: Terminal): void {
  const requests = approval.waitingRequests(terminal.home).map(describeRequest);
  const rows = requests.map(({ id, sink, user, site, url, domain, expiresAt }) => [
    id,
    sink,
    user,
    site,
    domain ? `${url} (another site)` : url,
    timeLeft(expiresAt),
  ]);
  terminal.result(
    requests,
    rows.length > 0
      ? terminal.table([['ID', 'SINK', 'USER', 'SITE', 'OPENS', 'TIME LEFT'], ...rows])
      : 'No requests. They arrive while `cookieferry source --watch` runs.',
  );
}

export async function approve(terminal: Terminal, _: object, id: string): Promise<number> {
  const outcome = await approval.approve(terminal.home, id, windowOptions(terminal));
  if (outcome.status !== 'approved') return reportOutcome(terminal, outcome, { id });
  terminal.result({ ...outcome, id }, 'Approved. The login window is opening.');
  return EXIT.done;
}

export async function deny(terminal: Terminal, _: object, id: string): Promise<void> {
  await approval.deny(terminal.home, id);
  terminal.result({ status: 'denied', id }, 'Denied.');
}
