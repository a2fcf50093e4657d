import { once } from 'node:events';
import { openInBrowser } from '../../../base/os/desktop.js';
import { hasDisplay } from '../../../base/os/display.js';
import { withoutSecrets } from '../../../store/config/settings.js';
import { loadManifest } from '../../../use/secrets/manifest.js';
import { startDashboard } from '../../dashboard/server.js';
import type { Terminal } from '../terminal/terminal.js';

export async function dashboard(
  terminal: Terminal,
  { port = 0, open, manifest = [] }: { port?: number; open: boolean; manifest?: string[] },
): Promise<void> {
  const home = terminal.home.as({ actor: 'dashboard' });
  for (const path of manifest) loadManifest(home, path);
  const signal = terminal.stopSignal();
  const { url, singleUseUrl, close } = await startDashboard(home, port, signal);
  terminal.resultToPaste({ url }, url);
  terminal.say('Anyone on this machine who has that address can use the dashboard. Stop it with Ctrl-C.');
  if (open && hasDisplay(home.env)) openInBrowser(withoutSecrets(home.env), singleUseUrl);
  await once(signal, 'abort');
  await close();
}
