import { randomBytes } from 'node:crypto';
import { plainAddress, withoutBrackets } from '../../base/address.js';
import { FerryError, messageOf } from '../../base/errors.js';
import { routeOf } from '../../base/http.js';
import { duration, printable } from '../../base/text.js';
import { MINUTE, SECOND } from '../../base/time.js';
import type { PairingHome } from '../../store/vault/home-parts.js';
import { type PostAnswer, post } from '../../web/net/post.js';
import { SYNC_PORT } from './address.js';
import { beginHandshake, MAX_PAIRING_BYTES, SID_BYTES } from './handshake.js';
import {
  type ConnectionEnds,
  checkReady,
  introduce,
  objection,
  type Pairing,
  type PairOptions,
  storePairing,
  withAnswerOnReplacing,
} from './terms.js';

const TIMEOUT_MS = 10 * SECOND;
/** A person at the other machine may be asked a question before it answers. */
const QUESTION_MS = 5 * MINUTE;

/** What to do about a machine that does not answer. Sessions always travel by the source dialling, so that way must work in the end. */
function adviceOnReach(home: PairingHome, { role }: PairOptions): string {
  const swap = `let this machine wait instead, and run there the command that it prints: ${home.command('pair', '--as', role)}`;
  return role === 'sink'
    ? `Check that the other machine is still waiting. A laptop behind NAT cannot be dialled, so ${swap}`
    : `Check that the other machine is still waiting, and give --pair-url an address by which you reach it, as you do with ssh. Its firewall must let in that port and port ${SYNC_PORT}. If only a tunnel or the other direction is open, ${swap}`;
}

/** How the dialer's messages reach the listener. */
interface Channel {
  send(step: string, bytes: Buffer): Promise<PostAnswer>;
  /** Given the first answer. */
  ends(opened: PostAnswer): ConnectionEnds;
  /** What to say when something else than a listener answers. */
  stranger: string;
}

function failure(home: PairingHome, reason: string, message: string): FerryError {
  home.audit({ event: 'pair', outcome: reason });
  return new FerryError(reason, printable(message));
}

/** Pairs with the machine that is listening at `url`. `say` is told what is being waited for. */
export async function dialPairing(
  home: PairingHome,
  options: PairOptions,
  url: string,
  code: string,
  say: (message: string) => void = () => {},
): Promise<Pairing> {
  checkReady(home, options.role);
  async function send(step: string, bytes: Buffer): Promise<PostAnswer> {
    const mayAsk = step === 'hello';
    const slow = setTimeout(
      () => mayAsk && say('Waiting for the other machine. It may be asking you a question.'),
      2 * SECOND,
    );
    try {
      return await post(routeOf(url, `/pair/${step}`), bytes, {
        network: home.settings.network,
        timeoutMs: mayAsk ? QUESTION_MS : TIMEOUT_MS,
        maxBytes: MAX_PAIRING_BYTES,
      });
    } catch (error) {
      throw failure(home, 'unreachable', `${messageOf(error)} ${adviceOnReach(home, options)}`);
    } finally {
      clearTimeout(slow);
    }
  }
  say(`Waiting for ${url} to answer, for up to ${duration(TIMEOUT_MS)}.`);
  return shakeHands(home, options, code, {
    send,
    ends: ({ localAddress }) => ({
      localHost: plainAddress(localAddress),
      remoteHost: withoutBrackets(new URL(url).hostname),
    }),
    stranger: `${url} did not answer as a pairing cookieferry of this version. Check --pair-url.`,
  });
}

/** The dialer's side of the handshake. */
export async function shakeHands(
  home: PairingHome,
  given: PairOptions,
  code: string,
  channel: Channel,
): Promise<Pairing> {
  let options = given;
  const fail = (reason: string, message: string) => failure(home, reason, message);
  const stranger = () => fail('not_a_peer', channel.stranger);
  const sid = randomBytes(SID_BYTES);
  const send = (step: string, message: Uint8Array) => channel.send(step, Buffer.concat([sid, message]));

  const handshake = beginHandshake('dialer', code, sid);
  const opened = await send('open', handshake.opening);
  const agreement = handshake.agree(opened.body);
  if (!agreement) throw stranger();

  const route = channel.ends(opened);
  const greeted = await send('hello', agreement.seal('hello', introduce(home, options, route)));
  if (greeted.status === 401)
    throw fail('wrong_code', 'The pairing code is wrong. Check it against the other machine and try again.');
  if (greeted.status === 410)
    throw fail(
      'wrong_code',
      'The pairing code is wrong, and that was the last try. Run the command on the other machine again for a new code.',
    );
  const theirs = agreement.open('welcome', greeted.body);
  if (!theirs) throw stranger();
  if ('refused' in theirs) throw fail('refused', theirs.refused);

  options = await withAnswerOnReplacing(home, options, theirs);
  const refused = objection(home, options, theirs);
  const decided = await send('decision', agreement.seal('decision', refused ? { refused } : { accepted: true }));
  if (refused) throw fail('refused', refused);
  const stored = agreement.open('stored', decided.body);
  if (!stored) throw stranger();
  if ('refused' in stored) throw fail('refused', stored.refused);
  return storePairing(home, options, agreement, theirs, route);
}
