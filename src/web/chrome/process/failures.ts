import { FerryError } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';

/** Under this policy Chrome starts, says so, and never answers. */
export const DEBUGGING_FORBIDDEN = /remote debugging is disallowed/i;

/** Why a browser did not start, by what it wrote to stderr. */
export function launchFailure(path: string, lastWords: string): FerryError {
  if (DEBUGGING_FORBIDDEN.test(lastWords))
    return new FerryError(
      'browser_policy',
      `The policy RemoteDebuggingAllowed=false keeps any program from driving ${path}. Set CHROME_PATH to a browser that is not managed, or sign in yourself and paste a request into: cookieferry import -`,
    );
  if (
    /No usable sandbox|Failed to move to new namespace|SUID sandbox helper|setuid sandbox is not running/i.test(
      lastWords,
    )
  )
    return new FerryError(
      'browser_sandbox',
      `${path} cannot start its sandbox, because this machine forbids it user namespaces. Install the distribution's own package (on Debian: chromium-sandbox), or allow them to this container or service.`,
    );
  if (/Missing X server|cannot open display|Failed to connect to Wayland/i.test(lastWords))
    return new FerryError(
      'no_display',
      'The browser cannot reach the display. Check DISPLAY, or sign in on a machine with a screen and pair it with this one.',
    );
  const said = printable(lastWords.trim().split('\n').at(-1) ?? '') || 'it gave no reason';
  return new FerryError(
    'browser_failed',
    `${path} did not start (${said}). Check that it runs by hand, or set CHROME_PATH to another browser.`,
  );
}

export function authoritiesOutOfReach(path: string): FerryError {
  return new FerryError(
    'bad_setting',
    `The browser ${path} gets a new, private /tmp at each start, so network.ca_file cannot reach it. Set TMPDIR to a folder that it can see too, or name another browser in CHROME_PATH.`,
  );
}
