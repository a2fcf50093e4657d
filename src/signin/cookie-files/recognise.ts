import { decodeText, firstMisreadLine, withoutFence } from '../../base/text.js';
import { parseUrl, siteOf } from '../../store/session/reach/site.js';
import { badImport, type CookieFile, type CookieTarget } from './cookie-file.js';
import {
  looksLikeCurl,
  looksLikeFetch,
  looksLikePowerShell,
  readCurl,
  readFetch,
  readPowerShell,
} from './formats/copied-commands.js';
import { looksLikeTable, readTable } from './formats/devtools-table.js';
import { readLines } from './formats/header.js';
import { readJsonValue } from './formats/json-shapes.js';
import { looksLikeNetscape, readNetscape } from './formats/netscape.js';
import { looksLikeSheet, readSheet } from './formats/saved-table.js';
import { parseLiteral } from './formats/script-literal.js';

interface Format {
  recognises(text: string): boolean;
  /** Undefined when a closer look shows that the text is not in this format. */
  read(text: string, target: CookieTarget | undefined): CookieFile | undefined;
}

/** A list or an object, perhaps after some lines of comment, or as it is assigned to a name in a program. */
const BEFORE_LITERAL = /^\s*(?:(?:\/\/|#)[^\n]*\n\s*){0,20}(?:(?:(?:const|let|var) )?\w+ = )?(?=[[{])/;

/** Every format that `import` reads. The first that recognises a text reads it, so the loosest comes last. */
const FORMATS: Format[] = [
  {
    recognises: (text) => BEFORE_LITERAL.test(text),
    read: (text, target) =>
      readJsonValue(
        parseLiteral(text.replace(BEFORE_LITERAL, (start) => start.replace(/[^\n]/g, '')).replace(/;\s*$/, '')),
        target,
      ),
  },
  { recognises: looksLikeCurl, read: readCurl },
  { recognises: looksLikeFetch, read: readFetch },
  { recognises: looksLikePowerShell, read: readPowerShell },
  { recognises: looksLikeNetscape, read: (text) => readNetscape(text) },
  { recognises: looksLikeSheet, read: readSheet },
  { recognises: looksLikeTable, read: readTable },
  { recognises: () => true, read: readLines },
];

const DATABASE = /^SQLite format 3/;

/** What people paste in place of cookies, and what it is. */
const MISTAKES: [RegExp, string][] = [
  [/^\s*$/, 'is empty'],
  [DATABASE, "is a browser's database. To take a site from it, see cookieferry browser follow --help"],
  [/^\s*https?:\/\/\S+\s*$/, 'is an address, which holds no cookie'],
  [/^\s*<\w*CookieJar/, "is how Python shows a cookie jar, without its attributes. Print the jar's get_dict() instead"],
  [/^\s*</, "is a page's markup, which holds no cookie"],
  [/^\s*[^\s=]+=*\s*$/, "is one value without a cookie's name. If you know the name, paste NAME=VALUE"],
];
const WHAT_TO_COPY =
  'In DevTools, open the Network panel, reload the page, and choose "Copy as cURL" on its request. A cookies.txt, a HAR file and cookies as JSON are read too.';

/** A bare site takes in its subdomains. A host or a URL does not. */
function targetOf(named: string): CookieTarget {
  const url = parseUrl(named.replace(/^\./, ''));
  return { url, subdomains: !named.includes('://') && url.hostname === siteOf(url), secure: /^https:/i.test(named) };
}

/** The text of a cookie file. Only a comment may be in another encoding than UTF-8 or UTF-16. */
export function textOf(bytes: Uint8Array): string {
  const text = decodeText(bytes);
  const line = DATABASE.test(text)
    ? undefined
    : firstMisreadLine(bytes, (one) => !/^\s*#(?!HttpOnly_)[^\0]*$/.test(one));
  if (line) throw badImport(`Line ${line} is not UTF-8, and guessing would change a value. Save the file as UTF-8.`);
  return text;
}

/** Of a message with one Markdown code block in it, that block. Its lines keep their numbers. */
function codeBlockIn(text: string): string {
  const [before, block, ...rest] = text.split(/^```[\w-]*$/m);
  return rest.length === 1 ? `${before?.replace(/[^\n]/g, '')}${block}` : text;
}

/** Recognises a file by its content. `site` is what the person named, for cookies that do not say whose they are. */
export function readCookieFile(bytes: Uint8Array, site?: string): CookieFile {
  const text = withoutFence(codeBlockIn(textOf(bytes)));
  const file = FORMATS.find(({ recognises }) => recognises(text))?.read(
    text,
    site === undefined ? undefined : targetOf(site),
  );
  if (file) return file;
  const what = MISTAKES.find(([pattern]) => pattern.test(text))?.[1] ?? 'is not a cookie file';
  throw badImport(`This ${what}. ${WHAT_TO_COPY}`);
}
