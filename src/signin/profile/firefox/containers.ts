// A container is a set of cookies of its own inside one profile. Each may be signed in as another person.
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { FerryError } from '../../../base/errors.js';
import { readIfPresent } from '../../../base/files.js';
import { decodeText, parseJson, printable } from '../../../base/text.js';
import type { Container } from '../../../store/vault/sessions/follows.js';

/** What Firefox has before it first writes containers.json. */
const BUILT_IN = ['Personal', 'Work', 'Banking', 'Shopping'].map((name, at) => ({ id: at + 1, name }));

const Identity = z.object({
  userContextId: z.number().int(),
  public: z.boolean(),
  name: z.string().nullish(),
  l10nId: z.string().nullish(),
  l10nID: z.string().nullish(),
});
const ContainerFile = z.object({ identities: z.array(Identity) });

/** A built-in one that was not renamed has only the id of its label: `user-context-work`, or once `userContextWork.label`. */
function nameOf({ userContextId, name, l10nId, l10nID }: z.infer<typeof Identity>): string {
  const [, label] = /^user-?context-?(\w+)/i.exec(l10nId ?? l10nID ?? '') ?? [];
  return name || label?.replace(/^./, (letter) => letter.toUpperCase()) || String(userContextId);
}

const fileBeside = (cookieFile: string) => join(dirname(cookieFile), 'containers.json');

/** The containers that a person can open, without Firefox's internal ones. Undefined when their list is damaged. */
export function containersOf(cookieFile: string): Container[] | undefined {
  const bytes = readIfPresent(fileBeside(cookieFile));
  if (!bytes) return BUILT_IN;
  return ContainerFile.safeParse(parseJson(decodeText(bytes)))
    .data?.identities.filter((identity) => identity.public)
    .map((identity) => ({ id: identity.userContextId, name: nameOf(identity) }));
}

export const describeContainers = (containers: Container[]) =>
  containers.map(({ id, name }) => `${printable(name)} (${id})`).join(', ');

const folded = (name: string) => name.trim().normalize().toLowerCase();

/** `wanted` is a name, a number, or an extension's id such as `firefox-container-2`. Undefined is outside them all. */
export function findContainer(cookieFile: string, wanted: string): Container | undefined {
  if (wanted === '0' || wanted === 'firefox-default') return undefined;
  const all = containersOf(cookieFile);
  if (!all)
    throw new FerryError(
      'bad_profile',
      `${fileBeside(cookieFile)} is not a list of containers that can be read. Restore it from a backup, or leave out --container.`,
    );
  const found = all.filter(({ id, name }) =>
    [folded(name), String(id), `firefox-container-${id}`].includes(folded(wanted)),
  );
  if (found.length === 1) return found[0];
  const [shown, choices] = [printable(wanted), found.map(({ id }) => `--container firefox-container-${id}`)];
  throw new FerryError(
    'no_container',
    found.length > 1
      ? `"${shown}" fits ${describeContainers(found)}. Choose with ${choices.join(' or ')}.`
      : `This Firefox profile has no container "${shown}". ${all.length > 0 ? `Give --container one of these names or numbers: ${describeContainers(all)}` : 'It has none at all, so leave out --container'}.`,
  );
}
