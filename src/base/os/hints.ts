// Advice for errors whose cause or cure belongs to one operating system. Each function takes the error's code.

export const INSTALL_BROWSER_HINT = 'on Debian: sudo apt-get install chromium';

export function fileAccessHint(code: string | undefined): string | undefined {
  return process.platform === 'darwin' && code === 'EPERM'
    ? 'macOS guards that folder. Give Full Disk Access to the terminal, or for a service to Node, in System Settings, Privacy & Security.'
    : undefined;
}

/** For a connection to a machine on the local network. */
export function localNetworkHint(code: string): string | undefined {
  return process.platform === 'darwin' && code === 'EHOSTUNREACH'
    ? 'macOS refuses the local network to a program in the background until it is allowed: see System Settings, Privacy & Security, Local Network.'
    : undefined;
}
