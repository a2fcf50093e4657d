import { join } from 'node:path';
import { formatHostPort } from '../../base/address.js';
import { randomHex } from '../../base/crypto/derive.js';
import { KEY_BYTES } from '../../base/crypto/seal.js';
import { FerryError } from '../../base/errors.js';
import { hasDisplay } from '../../base/os/display.js';
import { makeScratch } from '../../base/scratch.js';
import { count } from '../../base/text.js';
import { login } from '../../signin/window/login.js';
import type { Environment } from '../../store/config/settings.js';
import { Home } from '../../store/vault/home.js';
import { newCode } from '../../sync/pairing/code.js';
import { dialPairing } from '../../sync/pairing/dial.js';
import { awaitPairing } from '../../sync/pairing/listen.js';
import { startSink } from '../../sync/sink/sink-server.js';
import { syncAll } from '../../sync/source/source.js';
import { scrapePage } from '../../use/read/read-page.js';
import { Scraper } from '../../use/read/scraper.js';
import type { Tab } from '../../web/chrome/tab.js';
import { DEMO_ACCOUNT, startDemoSite } from './site.js';

const LOOPBACK = { host: '127.0.0.1', port: 0 };

export interface DemoOptions {
  headless?: boolean;
  env: Environment;
  signal: AbortSignal;
  tell(line: string): void;
}

/** Runs in the bundled site's login page. */
function submitLogin(account: Record<string, string>): Promise<void> {
  const submit = () => {
    for (const input of document.querySelectorAll('input')) input.value = account[input.name] ?? '';
    setTimeout(() => document.forms[0]?.submit());
  };
  return document.readyState === 'loading'
    ? new Promise((done) => addEventListener('DOMContentLoaded', () => done(submit())))
    : Promise.resolve(submit());
}

function expect(holds: boolean, step: string, detail = ''): void {
  if (!holds) throw new FerryError('demo_failed', `The demo failed at ${step}. ${detail} Run \`cookieferry doctor\`.`);
}

/** The whole trip between two throwaway homes, through the code that real homes use. */
export async function runDemo({ headless, env, signal, tell }: DemoOptions) {
  const scratch = makeScratch('demo');
  const site = await startDemoSite();
  // None of the user's own keys, tenants or limits apply to these homes. The consent covers the bundled site only.
  const outside = Object.fromEntries(Object.entries(env).filter(([name]) => !/^COOKIE(FERRY|_VAULT)_/.test(name)));
  const makeHome = (name: string) =>
    new Home({
      home: join(scratch.path, name),
      env: {
        ...outside,
        COOKIE_VAULT_ENCRYPTION_KEY: randomHex(KEY_BYTES),
        CONSENT_GRANT: 'session_capture',
        COOKIEFERRY_ALLOW_PRIVATE: site.host,
      },
    });
  const [laptop, server] = [makeHome('laptop'), makeHome('server')];
  const sink = await startSink(server, () => {}, LOOPBACK);
  try {
    const url = `http://${site.host}/timetable`;
    const scraper = new Scraper();
    const read = async () => server.redactor.json(await scrapePage(scraper, server, { url }));
    tell(`1. A small site with a members' page is running at ${url}`);

    const code = newCode();
    const waiting = await awaitPairing(laptop, { role: 'source', name: 'laptop' }, LOOPBACK, code);
    const asSink = { role: 'sink', name: 'server', syncListen: formatHostPort(sink.address ?? LOOPBACK) } as const;
    const [{ fingerprint }] = await Promise.all([
      waiting.paired,
      dialPairing(server, asSink, waiting.urls[0] as string, code),
    ]);
    tell(`2. Two throwaway homes, "laptop" and "server", paired with the code ${code} (fingerprint ${fingerprint}).`);

    const before = await read();
    expect(before.status === 'login_required', 'the first read', before.message);
    tell(`3. The server asks for the page and is refused: ${before.status}`);

    const byHand = !headless && hasDisplay(env);
    tell(
      byHand
        ? `4. Sign in, in the window that opens: user ${DEMO_ACCOUNT.user}, password ${DEMO_ACCOUNT.password}.`
        : '4. The laptop signs in, by itself in a headless browser.',
    );
    const drive = byHand ? undefined : (tab: Tab) => tab.run(submitLogin, [DEMO_ACCOUNT]);
    const { cookieCount } = await login(laptop, { url: new URL(url), signal, drive });

    const [sync] = await syncAll(laptop);
    expect(sync?.stored === 1, 'the sync', sync?.error);
    tell(`5. The session (${count(cookieCount, 'cookie')}) went to the server in a sealed envelope.`);

    const after = await read();
    expect(after.status === 'ok', 'the second read', after.message);
    tell(`6. The server asks again and reads it: ${after.status}\n\n${after.content.replace(/^(?=.)/gm, '   ')}`);
    return { status: 'ok', fingerprint, before, after };
  } finally {
    await Promise.all([sink.stop(), site.close()]);
    laptop.close();
    server.close();
    scratch.remove();
  }
}
