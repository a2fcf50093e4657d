import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { sha256 } from '../../base/crypto/derive.js';

/** The build puts the files of `browser/` here, with its modules joined into one script. */
const read = (name: string) =>
  readFileSync(
    createRequire(import.meta.url)
      .resolve('cookieferry/package.json')
      .replace(/package\.json$/, `dist/dashboard/${name}`),
    'utf8',
  );

const [STYLE, SCRIPT] = [read('style.css'), read('main.js')];
const hash = (source: string) => `'sha256-${sha256(source).toString('base64')}'`;

/** Trusted Types make any use of a string as markup an error. */
export const CONTENT_POLICY = [
  "default-src 'none'",
  `script-src ${hash(SCRIPT)}`,
  `style-src ${hash(STYLE)}`,
  "connect-src 'self'",
  'img-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** The style and the script are put inside the page, since a request for either would have no token. */
export const PAGE = read('index.html')
  .replace(/<link rel="stylesheet"[^>]*>/, () => `<style>${STYLE}</style>`)
  .replace(/<script src[^>]*>/, () => `<script>${SCRIPT}`);
