import { usageError } from '../../base/errors.js';
import { lazily } from '../../base/lazily.js';
import { Matcher } from './matcher.js';
import { unescaped } from './unescape.js';

const START = '[REDACTED:';
/** In UTF-16 of either byte order, a zero stands between each two letters. */
const WIDE_START = [...START].join('\0');

/** A placeholder is sought as a secret is, and so in all the same encodings. Its start is enough: a long text may be cut in it. */
const opening = lazily(() => new Matcher([START, WIDE_START].map((value) => ({ value, label: 'placeholder' }))));

const NEXT_STEPS = {
  address: 'Click the link that has this address in a page from new_page, or ask a person for the address.',
  header: 'Leave it out: a stored token is added where the application is known to send it.',
  text: 'The site would store it in place of the real value. Change only parts that have no placeholder, or leave this edit to a person.',
};

function showsPlaceholder(bytes: Buffer): boolean {
  // "[REDACTED_NAME]" and "[REDACTED: by the court]" are someone's own text.
  const isOurs = ({ end }: { end: number }) => !/^(_|.\0?(\s|\+|%20))/.test(bytes.toString('latin1', end - 1, end + 3));
  return opening().scan(bytes).hits.some(isOurs);
}

/** Base64 and quoted-printable are broken into lines at any place, and those breaks may be escaped in their turn. */
function holdsPlaceholder(bytes: Buffer): boolean {
  if (showsPlaceholder(bytes)) return true;
  const plain = unescaped(bytes.toString('latin1'));
  const unwrapped = plain.replace(/= |(?<=[\w+/-]) (?=[\w+/-])/g, '');
  return unwrapped !== plain && showsPlaceholder(Buffer.from(unwrapped, 'latin1'));
}

/** Throws if something that is about to go to a site holds what the filter put in place of a secret. `subject` begins the message. */
export function refusePlaceholder(
  outgoing: string | Uint8Array | undefined,
  kind: keyof typeof NEXT_STEPS,
  subject = `The ${kind}`,
): void {
  if (!outgoing || !holdsPlaceholder(Buffer.from(outgoing))) return;
  throw usageError(
    `${subject} holds a REDACTED placeholder, and not the hidden value that it stands for, so nothing was typed or sent. ${NEXT_STEPS[kind]}`,
  );
}
