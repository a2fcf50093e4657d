// Pairing over SSH. The source makes up the code and tells it to the sink inside the connection. The handshake is then the usual one.
import { hostname } from 'node:os';
import * as z from 'zod';
import { FerryError } from '../../base/errors.js';
import { sshUrl } from '../../base/ssh-address.js';
import { parseJson, printable } from '../../base/text.js';
import { MINUTE } from '../../base/time.js';
import { label } from '../../store/config/fields.js';
import type { PairingHome } from '../../store/vault/home-parts.js';
import type { SshConnection } from '../ssh/connection.js';
import { newCode } from './code.js';
import { shakeHands } from './dial.js';
import { PairingListener } from './listen.js';
import { findPeer, listPeers } from './peers.js';
import { type ConnectionEnds, checkReady, type Pairing, type PairOptions } from './terms.js';

const OVER_SSH: ConnectionEnds = { localHost: '', remoteHost: '', overSsh: true };

const question = z.object({ source: label, links: z.array(z.string()) });
const standing = z.object({
  /** The sink's host name, and the folder of its vault. */
  name: label,
  home: z.string(),
  /** It has a peer with the source's name. */
  isNameTaken: z.boolean(),
  /** The one of the source's pairings that it has too, and the source's name in that. */
  shared: z.object({ link: z.string(), source: label }).optional(),
});
const invitation = z.object({ code: z.string().min(1), name: label });

export type Standing = z.output<typeof standing>;

/** A request that sets the sink up, in JSON both ways. */
export async function askSink<T>(
  connection: SshConnection,
  path: string,
  message: object,
  schema: z.ZodType<T>,
): Promise<T> {
  const { host } = connection.address;
  const { status, body } = await connection.request(path, Buffer.from(JSON.stringify(message)), 2 * MINUTE);
  if (status === 403)
    throw new FerryError(
      'refused',
      `${host} allows this SSH key only to sync (--sync-only in its authorized_keys). Use your ordinary key for this.`,
    );
  if (status === 503) throw new FerryError('sink_halted', `On ${host}: ${printable(body.toString().slice(0, 2000))}`);
  const answer = status === 200 ? schema.safeParse(parseJson(body.toString())).data : undefined;
  if (answer !== undefined) return answer;
  throw new FerryError('not_a_peer', `${host} did not understand this cookieferry. Pair again with --install.`);
}

export function standingOf(home: PairingHome, connection: SshConnection, source: string): Promise<Standing> {
  const links = listPeers(home).flatMap(({ role, link }) => (role === 'sink' ? link : []));
  return askSink(connection, '/pair/standing', { source, links }, standing);
}

/** @param options Its `peer` is the name that the sink takes. */
export async function pairOverSsh(
  home: PairingHome,
  options: PairOptions & { peer: string },
  connection: SshConnection,
): Promise<Pairing> {
  const code = newCode();
  await askSink(connection, '/pair/begin', { code, name: options.peer }, z.object({}));
  return shakeHands(home, { ...options, syncUrl: sshUrl(connection.address) }, code, {
    send: (step, bytes) => connection.request(`/pair/${step}`, bytes, MINUTE),
    ends: () => OVER_SSH,
    stranger: `${connection.address.host} did not answer as a pairing cookieferry of this version. Pair again with --install.`,
  });
}

/** The sink's side. */
export function pairingRoutes(home: PairingHome, retire: PairOptions['retire']) {
  let listener: PairingListener | undefined;
  const json = (value: object) => ({ status: 200, body: Buffer.from(JSON.stringify(value)) });
  return async (path: string, body: Buffer): Promise<{ status: number; body?: Uint8Array }> => {
    if (path !== '/pair/standing' && path !== '/pair/begin')
      return (await listener?.receive(path, body, OVER_SSH)) ?? { status: 404 };
    checkReady(home, 'sink');
    const message = parseJson(body.toString());
    const asked = path === '/pair/standing' && question.safeParse(message).data;
    if (asked) {
      const peer = listPeers(home).find(({ role, link }) => role === 'source' && asked.links.includes(link));
      return json({
        name: hostname().split('.')[0] as string,
        home: home.directory,
        isNameTaken: findPeer(home, asked.source) !== undefined,
        shared: peer && { link: peer.link, source: peer.name },
      } satisfies Standing);
    }
    const { data } = invitation.safeParse(message);
    if (!data) return { status: 400 };
    listener = new PairingListener(home, { role: 'sink', name: data.name, retire }, data.code);
    return json({});
  };
}
