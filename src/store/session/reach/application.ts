// One host name may serve several applications, on other ports or under other paths. Each has a login of its own.

import { cookieId } from '../items/cookie.js';
import { loginCarriers } from '../items/login-carriers.js';
import { hostOf, type Login } from '../login.js';
import { storageId } from '../state.js';

/** `/wiki/start` is in `wiki`, and so is `/wiki`. A script at the root, such as `/index.php`, is in no folder. */
function folderOf(address: string): string {
  const first = new URL(address).pathname.split('/')[1] ?? '';
  return first.includes('.') ? '' : first;
}

const portOf = (login: Login) => new URL(login.landingUrl).port;

/** What carries a login: what changed when it was made, where that is known. */
function carrierIds(site: string, { cookies, storage, trace, usesStorage }: Login): string[] {
  const changed = (name: string) => !trace?.changed.length || trace.changed.includes(name);
  const own = cookies.filter(({ name }) => changed(name));
  return [
    ...loginCarriers(site, own).map(cookieId),
    ...(usesStorage ? storage.filter(({ key }) => changed(key)).map(storageId) : []),
  ];
}

/** Whether the person signed in under the very folder that they landed in, as with `/wiki/login` and `/wiki/start`. */
function keepsToItsFolder({ url, landingUrl, trace }: Login): boolean {
  const addresses = [url, ...(trace?.steps ?? [])].filter(
    (address) => new URL(address).origin === new URL(landingUrl).origin,
  );
  const isFolder = /^\/[^/]+\//.test(new URL(landingUrl).pathname);
  return (
    isFolder &&
    addresses.every((address) => folderOf(address) === folderOf(landingUrl)) &&
    (trace?.steps.length ?? 0) > 0
  );
}

function shareCarrier(site: string, a: Login, b: Login): boolean {
  const ids = new Set(carrierIds(site, a));
  return carrierIds(site, b).some((id) => ids.has(id));
}

/** Whether a new login is to the same application as an old one, and so takes its place. */
export function isSameApplication(site: string, a: Login, b: Login): boolean {
  if (hostOf(a) !== hostOf(b) || portOf(a) !== portOf(b)) return false;
  const folders = [a, b].map(({ landingUrl }) => folderOf(landingUrl));
  if (folders[0] === folders[1]) return true;
  if (a.httpAuth || b.httpAuth) return folders.includes('');
  if (a.trace?.steps.some((step) => b.trace?.steps.includes(step) && new URL(step).hostname === hostOf(a))) return true;
  return shareCarrier(site, a, b) && !(keepsToItsFolder(a) && keepsToItsFolder(b));
}

/** The login that speaks for an address: the one nearest to it by host, port and folder, and among equals the newest. */
export function loginFor(logins: Login[], url: URL | undefined): Login | undefined {
  const nearness = (login: Login) => {
    if (!url || hostOf(login) !== url.hostname) return 0;
    const folder = folderOf(login.landingUrl);
    const isUnder = folder === folderOf(url.href) ? 2 : keepsToItsFolder(login) ? 0 : 1;
    return 1 + Number(portOf(login) === url.port) * 4 + isUnder;
  };
  return logins.reduce<Login | undefined>(
    (best, login) => (best && nearness(best) > nearness(login) ? best : login),
    undefined,
  );
}

/** The logins to use at an address: all but those of its host's other applications, whose cookies would get in the way. */
export function loginsAt(site: string, logins: Login[], url: URL): Login[] {
  const lead = loginFor(logins, url);
  if (!lead || hostOf(lead) !== url.hostname) return logins;
  const overlaps = (login: Login) =>
    login.cookies.some(
      (one) =>
        lead.cookies.some((own) => cookieId(own) === cookieId(one)) && loginCarriers(site, login.cookies).includes(one),
    );
  return logins.filter(
    (login) => login === lead || hostOf(login) !== hostOf(lead) || (portOf(login) === portOf(lead) && !overlaps(login)),
  );
}

/** A name for each login's application: its host, with its folder where the host has several. */
export function applicationNames(logins: Login[]): string[] {
  const hosts = logins.map(({ landingUrl }) => new URL(landingUrl).host);
  return logins.map(({ landingUrl }, index) => {
    const host = hosts[index] as string;
    return hosts.filter((other) => other === host).length > 1 ? `${host}/${folderOf(landingUrl)}` : host;
  });
}

/** The logins that a person means by a host, a host and port, or an address. */
export function loginsNamedBy(logins: Login[], url: URL): Login[] {
  const onHost = logins.filter((login) => hostOf(login) === url.hostname);
  const onPort = onHost.filter((login) => portOf(login) === url.port);
  const candidates = url.port || onPort.length > 0 ? onPort : onHost;
  const inFolder = candidates.filter(({ landingUrl }) => folderOf(landingUrl) === folderOf(url.href));
  return url.pathname !== '/' && candidates.length > 1 ? inFolder : candidates;
}

export function describeReplaced(applications: string[]): string {
  return `This replaces the earlier login to ${applications.join(', ')}.`;
}
