import type { Protocol } from 'devtools-protocol';
import { FerryError } from '../../../base/errors.js';

const MODIFIERS = new Map([
  ['alt', 1],
  ['control', 2],
  ['ctrl', 2],
  ['meta', 4],
  ['shift', 8],
]);
const SHIFT = 8;
const NAMED = {
  Backspace: 8,
  Tab: 9,
  Enter: 13,
  Escape: 27,
  Space: 32,
  PageUp: 33,
  PageDown: 34,
  End: 35,
  Home: 36,
  ArrowLeft: 37,
  ArrowUp: 38,
  ArrowRight: 39,
  ArrowDown: 40,
  Delete: 46,
};

export interface Key {
  /** Fit for the audit trail, which must not spell out what is typed. */
  name: string;
  /** It cannot alter or copy the text of the field that it is pressed in. */
  leavesText: boolean;
  /** A list would go to the item that begins with it. */
  isCharacter: boolean;
  events: Protocol.Input.DispatchKeyEventRequest[];
}

/** Reads a key such as `Enter`, `a` or `Shift+Tab`. */
export function parseKey(text: string): Key {
  const [last = '', ...held] = text.split(/\+(?!$)/).reverse();
  const named = Object.entries(NAMED).find(([name]) => name.toLowerCase() === last.toLowerCase());
  if ((!named && [...last].length !== 1) || held.some((name) => !MODIFIERS.has(name.toLowerCase()))) {
    throw new FerryError(
      'unknown_key',
      `That is not a key. Give one character or one of ${Object.keys(NAMED).join(', ')}, after any of Control+, Shift+, Alt+ and Meta+.`,
    );
  }
  const modifiers = held.reduce((bits, name) => bits | (MODIFIERS.get(name.toLowerCase()) ?? 0), 0);
  const shortcut = (modifiers & ~SHIFT) !== 0;
  // One clipboard serves every context, so it would carry text from one agent's page to the next.
  if (shortcut && /^[cvx]$/i.test(last))
    throw new FerryError('unknown_key', 'The clipboard is not available. Use fill.');
  const key = named?.[0] === 'Space' ? ' ' : (named?.[0] ?? last);
  const typed = key === 'Enter' ? '\r' : named && key !== ' ' ? undefined : key;
  const alphanumeric = /^[a-z\d]$/i.test(key) ? key.toUpperCase() : undefined;
  const code = named?.[0] ?? (alphanumeric && `${/\d/.test(key) ? 'Digit' : 'Key'}${alphanumeric}`);
  const common = { key, code, modifiers, windowsVirtualKeyCode: named?.[1] ?? alphanumeric?.charCodeAt(0) };
  const down = typed && !shortcut ? { type: 'keyDown' as const, text: typed } : { type: 'rawKeyDown' as const };
  return {
    name: named?.[0] ?? 'a character',
    leavesText: ['Enter', 'Tab', 'Escape'].includes(key),
    isCharacter: !named,
    events: [
      { ...common, ...down },
      { ...common, type: 'keyUp' },
    ],
  };
}
