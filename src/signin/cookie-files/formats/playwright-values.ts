// Translates IndexedDB values between our packed form and Playwright's. Both throw on what the other cannot hold.
import type { Packed } from '../../../web/chrome/in-page/read-storage.js';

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

/** Playwright 1.66 writes a container as a list after a tag, and earlier versions as an object. */
export function packEncoded(value: unknown): Packed {
  if (typeof value !== 'object' || value === null) return value as Packed;
  if (Array.isArray(value)) {
    const [tag, ...items] = value.map(packEncoded);
    const pairs = items.flatMap((item, index) => (index % 2 === 0 ? [[item, items[index + 1] ?? null]] : []));
    return (
      ({ a: items, o: { Object: pairs }, m: { Map: pairs }, s: { Set: items } } as Record<string, Packed>)[
        String(tag)
      ] ?? unsupported()
    );
  }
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
}

/** The value as plain JSON, which every version reads. Undefined when it is more than that. */
export function plainOf(packed: Packed): unknown {
  if (typeof packed !== 'object' || packed === null) return packed;
  const entries = (Array.isArray(packed) ? [...packed.entries()] : packed.Object) as [string, Packed][] | undefined;
  const plain = entries?.map(([key, inner]) => [key, plainOf(inner)] as const);
  if (!plain || plain.some(([, inner]) => inner === undefined)) return undefined;
  return Array.isArray(packed) ? plain.map(([, inner]) => inner) : Object.fromEntries(plain);
}

export function encodePacked(packed: Packed): unknown {
  if (packed === null) return { v: 'null' };
  if (typeof packed !== 'object') return packed;
  if (Array.isArray(packed)) return ['a', ...packed.map(encodePacked)];
  const [type, content] = Object.entries(packed)[0] as [string, Packed];
  const items = Array.isArray(content) ? content : [content];
  const [first = '', second = ''] = items as string[];
  const encoders: Record<string, () => Encoded | unknown[]> = {
    undefined: () => ({ v: 'undefined' }),
    Number: () => ({ v: first }),
    BigInt: () => ({ bi: first }),
    Date: () => ({ d: new Date(Number(first)).toISOString() }),
    RegExp: () => ({ r: { p: first, f: second } }),
    ArrayBuffer: () => ({ ab: { b: first } }),
    View: () => ({ ta: { b: second, k: VIEWS.find(([, name]) => name === first)?.[0] ?? unsupported() } }),
    Object: () => ['o', ...(items as Packed[][]).flatMap((pair) => pair.map(encodePacked))],
    Map: () => ['m', ...(items as Packed[][]).flatMap((pair) => pair.map(encodePacked))],
    Set: () => ['s', ...items.map(encodePacked)],
  };
  return (encoders[type] ?? unsupported)();
}
