import { randomBytes } from 'node:crypto';
import { plainAddress, withoutBrackets } from '../base/address.js';
import { FerryError, messageOf } from '../base/errors.js';
import { routeOf } from '../base/http.js';
import { printable } from '../base/text.js';
import { SECOND } from '../base/time.js';
import { post } from '../net/post.js';
import type { Home } from '../vault/home.js';
import { beginHandshake, MAX_PAIRING_BYTES, SID_BYTES } from './handshake.js';
import { checkReady, introduce, objection, type Pairing, type PairOptions, storePairing } from './terms.js';

const TIMEOUT_MS = 20 * SECOND;

/** Pairs with the machine that is listening at `url`. */
export async function dialPairing(home: Home, options: PairOptions, url: string, code: string): Promise<Pairing> {
  checkReady(home, options.role);
  const fail = (reason: string, message: string) => {
    home.audit({ event: 'pair', outcome: reason });
    return new FerryError(reason, printable(message));
  };
  const stranger = () =>
    fail('not_a_peer', `${url} did not answer as a pairing cookieferry of this version. Check --pair-url.`);
  const sid = randomBytes(SID_BYTES);
  const send = (step: string, message: Uint8Array) =>
    post(routeOf(url, `/pair/${step}`), Buffer.concat([sid, message]), {
      network: home.settings.network,
      timeoutMs: TIMEOUT_MS,
      maxBytes: MAX_PAIRING_BYTES,
    }).catch((error) => {
      throw fail(
        'unreachable',
        `${messageOf(error)} Check that \`cookieferry pair\` is still waiting there, and that no firewall is in the way.`,
      );
    });

  const handshake = beginHandshake('dialer', code, sid);
  const opened = await send('open', handshake.opening);
  const agreement = handshake.agree(opened.body);
  if (!agreement) throw stranger();

  const route = { localHost: plainAddress(opened.localAddress), remoteHost: withoutBrackets(new URL(url).hostname) };
  const greeted = await send('hello', agreement.seal('hello', introduce(home, options, route)));
  if (greeted.status === 401)
    throw fail('wrong_code', 'The pairing code is wrong. Check it against the other machine and try again.');
  if (greeted.status === 410)
    throw fail(
      'wrong_code',
      'The pairing code is wrong, and that was the last try. Run `cookieferry pair` on the other machine for a new code.',
    );
  const theirs = agreement.open('welcome', greeted.body);
  if (!theirs) throw stranger();
  if ('refused' in theirs) throw fail('refused', theirs.refused);

  const refused = objection(home, options, theirs);
  const decided = await send('decision', agreement.seal('decision', refused ? { refused } : { accepted: true }));
  if (refused) throw fail('refused', refused);
  const stored = agreement.open('stored', decided.body);
  if (!stored) throw stranger();
  if ('refused' in stored) throw fail('refused', stored.refused);
  return storePairing(home, options, agreement, theirs, route);
}
