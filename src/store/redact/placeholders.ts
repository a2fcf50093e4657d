import { usageError } from '../../base/errors.js';
import { lazily } from '../../base/lazily.js';
import { Matcher } from './matcher.js';

/** A placeholder is sought as a secret is, and so in all the same encodings. Its start is enough: a long text may be cut in it. */
const opening = lazily(() => new Matcher([{ value: '[REDACTED:', label: 'placeholder' }]));

const NEXT_STEPS = {
  address: 'Click the link that has this address in a page from new_page, or ask a person for the address.',
  header: 'Leave it out: a stored token is added where the application is known to send it.',
  text: 'The site would store it in place of the real value. Change only parts that have no placeholder, or leave this edit to a person.',
};

function holdsPlaceholder(bytes: Buffer): boolean {
  // "[REDACTED_NAME]" and "[REDACTED: by the court]" are someone's own text.
  const isOurs = ({ end }: { end: number }) => !/^(_|.(\s|\+|%20))/.test(bytes.toString('latin1', end - 1, end + 3));
  return opening().scan(bytes).hits.some(isOurs);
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
