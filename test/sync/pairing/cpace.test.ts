import { expect, it } from 'vitest';
import { generator, multiply, newScalar, sessionKey } from '../../../src/sync/pairing/cpace.js';
import { readVectors } from '../../support/vectors.js';

it('reproduces the CPace ristretto255 test vector', (context) => {
  const v = JSON.parse(readVectors('cpace-ristretto255.json', context), (_, value) =>
    typeof value === 'string' ? Buffer.from(value, 'hex') : value,
  );
  const computed = {
    g: generator(v.PRS, v.CI, v.sid),
    Ya: multiply(v.ya, v.g),
    Yb: multiply(v.yb, v.g),
    K: multiply(v.ya, v.Yb),
    ISK_IR: sessionKey(v.sid, multiply(v.yb, v.Ya), { point: v.Ya, data: v.ADa }, { point: v.Yb, data: v.ADb }),
  };
  for (const [name, bytes] of Object.entries(computed)) expect(Buffer.from(bytes), name).toEqual(v[name]);
});

it('refuses the identity and an encoding that is no point', () => {
  expect([multiply(newScalar(), Buffer.alloc(32)), multiply(newScalar(), Buffer.alloc(32, 0xff))]).toEqual([
    undefined,
    undefined,
  ]);
});
