import * as z from 'zod';
import { derive, sha256 } from '../../base/crypto/derive.js';
import { startExchange } from '../../base/crypto/exchange.js';
import { open, seal } from '../../base/crypto/seal.js';
import { parseJson } from '../../base/text.js';
import { label } from '../../store/config/fields.js';
import { hostPort, httpUrl } from '../../store/config/files.js';
import { generator, multiply, newScalar, type Share, sessionKey, transcript } from './cpace.js';

export const MAX_PAIRING_BYTES = 4096;
export const SID_BYTES = 16;
const CHANNEL = Buffer.from('cookieferry pairing v1');
const OPENING_VERSION = 1;
const POINT_BYTES = 32;
const OPENING_BYTES = 1 + 2 * POINT_BYTES;

export type Side = 'dialer' | 'listener';

const introduction = z.object({
  name: label,
  role: z.enum(['source', 'sink']),
  /** A sink's own listening address, and whether that is on the address that paired. */
  syncListen: hostPort.optional(),
  onPairingAddress: z.boolean().optional(),
  syncUrl: httpUrl.optional(),
  /** Its owner wants an earlier pairing of the two machines replaced. */
  replace: z.boolean().optional(),
});
const refusal = z.object({ refused: z.string().max(1000) });

/** The sealed messages in their order. Opening the first one each way proves that its sender knows the code. */
const STEPS = {
  hello: introduction,
  welcome: z.union([refusal, introduction]),
  decision: z.union([refusal, z.object({ accepted: z.literal(true) })]),
  stored: z.union([refusal, z.object({ accepted: z.literal(true) })]),
};

export type Introduction = z.output<typeof introduction>;
type Step = keyof typeof STEPS;

/** What two sides share after the openings. They are equal only if both had the same code. */
export class Agreement {
  constructor(
    private readonly secret: Buffer,
    private readonly salt: Buffer,
  ) {}

  key(purpose: string): Buffer {
    return derive(this.secret, `pairing ${purpose}`, this.salt);
  }

  seal<S extends Step>(step: S, message: z.input<(typeof STEPS)[S]>): Buffer {
    return seal(this.key(step), JSON.stringify(message), step);
  }

  /** Undefined unless the other side sealed it for this step, and it is well formed. */
  open<S extends Step>(step: S, sealed: Uint8Array): z.output<(typeof STEPS)[S]> | undefined {
    const plaintext = open(this.key(step), sealed, step);
    return plaintext && (STEPS[step].safeParse(parseJson(plaintext.toString())).data as z.output<(typeof STEPS)[S]>);
  }
}

/**
 * One side's opening, and the way to finish with the other's. The X25519 key rides as CPace's associated data, so the
 * code authenticates it. Nothing here depends on the code in a way that could be tested offline. Only a test of known answers gives
 * `scalar` and `exchange`.
 */
export function beginHandshake(
  side: Side,
  code: string,
  sid: Uint8Array,
  scalar = newScalar(),
  exchange = startExchange(),
) {
  const point = multiply(scalar, generator(Buffer.from(code), CHANNEL, sid)) as Uint8Array;
  const ours: Share = { point, data: exchange.publicKey };
  return {
    opening: Buffer.concat([Buffer.of(OPENING_VERSION), ours.point, ours.data]),
    agree(opening: Uint8Array): Agreement | undefined {
      if (opening.length !== OPENING_BYTES || opening[0] !== OPENING_VERSION) return undefined;
      const theirs: Share = { point: opening.subarray(1, 1 + POINT_BYTES), data: opening.subarray(1 + POINT_BYTES) };
      const sharedPoint = multiply(scalar, theirs.point);
      const sharedSecret = exchange.agree(theirs.data);
      if (!sharedPoint || !sharedSecret) return undefined;
      const [first, second] = side === 'dialer' ? [ours, theirs] : [theirs, ours];
      const secret = Buffer.concat([sessionKey(sid, sharedPoint, first, second), sharedSecret]);
      return new Agreement(secret, sha256(Buffer.concat([sid, transcript(first, second)])));
    },
  };
}
