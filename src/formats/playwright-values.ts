// Translates IndexedDB values between our packed form and Playwright's. Both throw on what the other cannot hold.
import type { Packed } from '../browser/in-page/read-storage.js';

const VIEWS = Object.entries({
  i8: 'Int8Array',
  ui8: 'Uint8Array',
  ui8c: 'Uint8ClampedArray',
  i16: 'Int16Array',
  ui16: 'Uint16Array',
  i32: 'Int32Array',
  ui32: 'Uint32Array',
  f32: 'Float32Array',
  f64: 'Float64Array',
  bi64: 'BigInt64Array',
  bui64: 'BigUint64Array',
});

function unsupported(): never {
  throw new TypeError('unsupported value');
}

export function packPlain(value: unknown): Packed {
  if (typeof value !== 'object' || value === null) return value as Packed;
  return Array.isArray(value)
    ? value.map(packPlain)
    : { Object: Object.entries(value).map(([key, inner]) => [key, packPlain(inner)]) };
}

export function packEncoded(value: unknown): Packed {
  if (typeof value !== 'object' || value === null) return value as Packed;
  const { v, d, bi, r, a, o, ta, ab } = value as Encoded;
  if (v) return v === 'null' ? null : v === 'undefined' ? { undefined: null } : { Number: v };
  if (d) return { Date: String(Date.parse(d)) };
  if (bi) return { BigInt: bi };
  if (r) return { RegExp: [r.p, r.f] };
  if (a) return a.map(packEncoded);
  if (o) return { Object: o.map(({ k, v: inner }) => [k, packEncoded(inner)]) };
  if (ab) return { ArrayBuffer: ab.b };
  return { View: [VIEWS.find(([kind]) => kind === ta?.k)?.[1] ?? unsupported(), ta?.b ?? ''] };
}

interface Encoded {
  v?: string;
  d?: string;
  bi?: string;
  r?: { p: string; f: string };
  a?: unknown[];
  o?: { k: string; v: unknown }[];
  ta?: { b: string; k: string };
  ab?: { b: string };
  id?: number;
}

export function encodePacked(packed: Packed, ids = { last: 0 }): Encoded | string | number | boolean {
  if (packed === null) return { v: 'null' };
  if (typeof packed !== 'object') return packed;
  if (Array.isArray(packed)) return { id: ++ids.last, a: packed.map((inner) => encodePacked(inner, ids)) };
  const [type, content] = Object.entries(packed)[0] as [string, never];
  const [first = '', second = '']: string[] = Array.isArray(content) ? content : [content];
  const encoders: Record<string, () => Encoded> = {
    undefined: () => ({ v: 'undefined' }),
    Number: () => ({ v: first }),
    BigInt: () => ({ bi: first }),
    Date: () => ({ d: new Date(Number(first)).toISOString() }),
    RegExp: () => ({ r: { p: first, f: second } }),
    ArrayBuffer: () => ({ ab: { b: first } }),
    View: () => ({ ta: { b: second, k: VIEWS.find(([, name]) => name === first)?.[0] ?? unsupported() } }),
    Object: () => ({
      id: ++ids.last,
      o: (content as [string, Packed][]).map(([k, inner]) => ({ k, v: encodePacked(inner, ids) })),
    }),
  };
  return (encoders[type] ?? unsupported)();
}
