import { notifyDesktop } from '../../base/os/desktop.js';
import { withoutSecrets } from '../../store/config/settings.js';
import type { SyncHome } from '../../store/vault/home-parts.js';
import { withDesktop } from '../../web/chrome/process/display.js';

/** Shows a notification on the desktop as it is now, which may have begun after this process did. */
export function showOnDesktop(
  { env, redactor }: Pick<SyncHome, 'env' | 'redactor'>,
  title: string,
  body: string,
): void {
  notifyDesktop(withoutSecrets(withDesktop(env)), redactor.text(title), redactor.text(body));
}
