// Media queries, as the browser tier's window would answer them.

export const VIEWPORT = { width: 1280, height: 900 };

const PREFERENCES: Record<string, string | undefined> = {
  orientation: 'landscape',
  hover: 'hover',
  'any-hover': 'hover',
  pointer: 'fine',
  'any-pointer': 'fine',
  scripting: 'enabled',
  'prefers-color-scheme': 'light',
  'prefers-reduced-motion': 'no-preference',
};

function pixels(term: string): number {
  const size = /^(?:device-)?(width|height)$/.exec(term)?.[1];
  if (size) return VIEWPORT[size as keyof typeof VIEWPORT];
  return Number.parseFloat(term.replace('calc(', '')) * (/\dr?em/.test(term) ? 16 : 1);
}

function compares(left: number, operator: string, right: number): boolean {
  return (
    (operator.includes('=') && left === right) ||
    (operator[0] === '<' ? left < right : operator[0] === '>' && left > right)
  );
}

function hasFeature(feature: string): boolean {
  const [name = '', value] = feature.split(':').map((part) => part.trim());
  if (name in PREFERENCES) return (value ?? PREFERENCES[name]) === PREFERENCES[name];
  const bound = /^(min|max)-(.*)/.exec(name);
  if (bound) return compares(pixels(bound[2] ?? ''), bound[1] === 'min' ? '>=' : '<=', pixels(value ?? ''));
  const parts = name.split(/\s*([<>]=?|=)\s*/);
  const holdsAt = (at: number) => compares(pixels(parts[at - 1] ?? ''), parts[at] ?? '', pixels(parts[at + 1] ?? ''));
  return parts.length > 1 && holdsAt(1) && (parts.length < 5 || holdsAt(3));
}

function holds(query: string): boolean {
  if (query.startsWith('not ')) return !holds(query.slice(4).replace(/^(not )+/, ''));
  return query.split(/\s*\band\b\s*/).every((term) => {
    if (!term.startsWith('(')) return /^(only )?(all|screen)$|^$/.test(term);
    return hasFeature(term.replace(/^\(+|\)+$/g, ''));
  });
}

export function matchesMedia(queries = ''): boolean {
  const list = queries.slice(0, 1000).toLowerCase().replace(/\s+/g, ' ');
  return list.split(/,| or /).some((query) => holds(query.trim()));
}
