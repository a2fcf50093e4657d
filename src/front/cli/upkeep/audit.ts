import { type AuditQuery, queryTrail } from '../../../store/audit/query.js';
import { parseSite } from '../../../store/session/reach/site.js';
import type { Terminal } from '../terminal/terminal.js';

export function audit(terminal: Terminal, { site, ...query }: AuditQuery): void {
  const { home, options } = terminal;
  const records = queryTrail(
    home.directory,
    { ...query, site: site && parseSite(site), tenant: options.tenant, user: options.user },
    home.clock(),
  );
  const rows = records.map(({ time, actor, event, outcome, user = '', site = '', tenant: _, ...rest }) => {
    const details = Object.entries(rest).map(([name, value]) => `${name}=${value}`);
    return [time, actor, event, outcome, user, site, details.join(' ')];
  });
  terminal.result(
    records,
    rows.length > 0
      ? terminal.table([['TIME', 'BY', 'EVENT', 'OUTCOME', 'USER', 'SITE', 'DETAILS'], ...rows])
      : 'No records.',
  );
}
