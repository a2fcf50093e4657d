import { type HostPort, withoutBrackets } from '../../base/address.js';
import { percentDecoded } from '../../base/text.js';

export interface ProxySetting extends HostPort {
  /** The connection to the proxy itself is TLS. */
  isSecure: boolean;
  credentials?: [user: string, password: string];
  /** The variable or key that named it. */
  setting: string;
  /** Why it cannot be used. Other programs read these variables too, so that is an error only when it is needed. */
  problem?: string;
}

function parseProxy(setting: string, text: string): ProxySetting {
  const url = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (!url || !/^https?:$/.test(url.protocol)) {
    const problem = url?.protocol.startsWith('socks')
      ? `${setting} names a SOCKS proxy, which cookieferry cannot use, so no connection was made. Name an http proxy in HTTPS_PROXY and HTTP_PROXY, or list the site in NO_PROXY to reach it directly.`
      : `${setting} is not the URL of an http or https proxy. Give one such as http://proxy.example:3128, with any special character of a password percent-encoded.`;
    return { host: '', port: 0, isSecure: false, setting, problem };
  }
  const isSecure = url.protocol === 'https:';
  const credentials = url.username
    ? ([percentDecoded(url.username), percentDecoded(url.password)] as [string, string])
    : undefined;
  return {
    host: withoutBrackets(url.hostname),
    port: Number(url.port) || (isSecure ? 443 : 80),
    isSecure,
    credentials,
    setting,
  };
}

/**
 * As in curl, a scheme's own variable beats `ALL_PROXY`, and the lower-case form of each beats the upper-case one. Variables
 * beat the file, except an `ALL_PROXY` that cannot be used: that is often a SOCKS proxy, set for other programs.
 */
export function proxySettings(
  env: Record<string, string | undefined>,
  file: { proxy?: string; no_proxy?: string | string[] },
) {
  const nameOf = (name: string) => [name.toLowerCase(), name].find((one) => env[one]?.trim());
  const named = (variable: string) => {
    const name = nameOf(variable);
    return name === undefined ? undefined : parseProxy(name, `${env[name]}`.trim());
  };
  const written = file.proxy?.trim() ? parseProxy('network.proxy', file.proxy.trim()) : undefined;
  const general = named('ALL_PROXY');
  const fallback = general && !general.problem ? general : (written ?? general);
  const [http, https] = ['HTTP_PROXY', 'HTTPS_PROXY'].map((variable) => named(variable) ?? fallback);
  const exempt = env[nameOf('NO_PROXY') ?? ''] ?? file.no_proxy ?? [];
  return {
    proxies: http || https ? { http, https } : undefined,
    noProxy: String(exempt)
      .split(/[\s,]+/)
      .filter(Boolean),
  };
}

/** Each password as it is, and as it is sent. */
export function proxySecrets(proxies: Record<string, ProxySetting | undefined> = {}): string[] {
  const all = Object.values(proxies).flatMap((proxy) => (proxy?.credentials?.[1] ? [proxy.credentials] : []));
  return all.flatMap((pair) => [pair[1], Buffer.from(pair.join(':')).toString('base64')]);
}
