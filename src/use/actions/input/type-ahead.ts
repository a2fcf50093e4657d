// A list goes to the item that begins with what is typed, and so would tell a hidden value letter by letter.

import { Denied } from '../../../base/errors.js';
import { takesKeys } from '../../../web/chrome/in-page/controls.js';
import { endOf } from '../seeing/narrowing.js';
import type { Line } from '../seeing/snapshot.js';
import { Control } from './control.js';

const LIST = /^(combobox|listbox|menu|menubar|tree)$/;

/** Throws if a character would go to a list with a hidden value among its items. */
export async function refuseTypeAhead(lines: Line[], holdsValue: (text: string) => boolean): Promise<void> {
  for (const [at, { role, ref }] of lines.entries()) {
    if (!LIST.test(role)) continue;
    const items = lines.slice(at + 1, endOf(lines, at)).map(({ name }) => name);
    if (![items.join('\n'), items.join('')].some(holdsValue)) continue;
    if (await (await Control.resolve(ref))?.call(takesKeys))
      throw new Denied(
        'secret_field',
        'A list that holds a hidden value takes no characters, since it would search by them. Click an option, or use the arrow keys.',
      );
  }
}
