// Why one login may not bear being used by a browser and by other machines at once.
import { printable } from '../../../base/text.js';
import { leavesOf } from '../../../store/redact/inner-values.js';
import { isEveryday, isNumber, readsAsWords } from '../../../store/redact/looks-random.js';
import { namingOf, wordsOf } from '../../../store/redact/names.js';
import type { StorageItem } from '../../../store/session/state.js';
import type { OriginStorage } from '../../../web/chrome/in-page/read-storage.js';

const MIN_TOKEN_LENGTH = 8;

/** OAuth calls it a refresh token, and libraries keep that name, on the value or on the item that holds it. */
function holdsRefreshToken(item: StorageItem): boolean {
  const isSoNamed = (name: string) => wordsOf(name).some((word) => /^(refresh|renewal)(token)?$|^rt$/.test(word));
  return leavesOf({ cookies: [], storage: [item] })
    .flat()
    .some(({ value, path, compound }) => {
      const isOpaque =
        value.length >= MIN_TOKEN_LENGTH && !isNumber(value) && !isEveryday(value) && !readsAsWords(value);
      return !compound && isOpaque && namingOf(path.at(-1) ?? '') !== 'description' && path.some(isSoNamed);
    });
}

export function risksOf(site: string, storage: OriginStorage[]): string[] {
  const refreshed = storage.flatMap(({ items }) => items).find(holdsRefreshToken);
  const isBound = storage.some(({ problems }) => problems.some(({ cause }) => cause === 'unexportable_key'));
  return [
    ...(refreshed
      ? [
          `${site} keeps a refresh token in web storage, under "${printable(refreshed.key).slice(0, 60)}". Such a token often works only once, and storage is not kept in step with this browser. When one side renews it, the site may sign out both.`,
        ]
      : []),
    ...(isBound
      ? [
          `${site} keeps a key that cannot be exported. If it signs its requests with that key, the login will work in this browser alone.`,
        ]
      : []),
  ];
}
