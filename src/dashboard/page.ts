import { sha256 } from '../crypto/derive.js';
import { runDashboard } from './client.js';
import { STYLE } from './style.js';

const SCRIPT = `(${runDashboard})()`;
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

export const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>cookieferry</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<header><h1>cookieferry</h1><p id="link" role="status">Connecting…</p></header>
<main>
  <section aria-labelledby="requests-title"><h2 id="requests-title" tabindex="-1">Login requests</h2><div id="requests" aria-live="polite"></div></section>
  <section aria-labelledby="sessions-title">
    <h2 id="sessions-title" tabindex="-1">Sessions</h2><div id="sessions"></div>
    <form>
      <label>Site address <input name="url" required placeholder="https://wiki.example.com/" autocomplete="off" spellcheck="false"></label>
      <label>User <input name="user" autocomplete="off" spellcheck="false"></label>
      <button class="primary">Sign in</button>
    </form>
  </section>
  <section aria-labelledby="ended-title" hidden><h2 id="ended-title">Ended sessions</h2><div id="ended"></div></section>
  <section aria-labelledby="peers-title"><h2 id="peers-title">Machines</h2><div id="peers"></div></section>
  <section aria-labelledby="servers-title" hidden><h2 id="servers-title">Secrets for MCP servers</h2><div id="servers"></div></section>
  <section aria-labelledby="audit-title"><h2 id="audit-title">Activity</h2><div id="audit" tabindex="0" role="region" aria-labelledby="audit-title"></div></section>
</main>
<p id="message" role="status"></p>
<script>${SCRIPT}</script>
</html>`;
