import { expect, it } from 'vitest';
import { unfinishedWork } from '../../../src/base/async.js';
import { loginByPassword } from '../../../src/signin/window/http-auth.js';
import { consentingHome } from '../../support/person.js';
import { serve } from '../../support/servers.js';

const CHALLENGE = { status: 401, headers: { 'www-authenticate': 'Basic realm="r"' } };

const FAILURES = {
  'is silent': [() => {}, 'timeout', /did not answer in time\. Check the URL/],
  'hangs up': [({ response }) => void response.destroy(), 'unreachable', /ECONNRESET.*Check the URL/],
  'speaks no HTTP': [({ response }) => void response.socket.end('SSH-2.0\r\n'), 'unreachable', /scheme and port\.$/],
  'is down': [() => ({ status: 503 }), 'http_error', /answered 503.*again later/],
};

it.each(Object.keys(FAILURES).flatMap((name) => ['at once', 'when it gets the password'].map((when) => [name, when])))(
  'stores nothing, and says why, for a site that %s %s',
  async (name, when) => {
    const [fail, code, message] = FAILURES[name];
    const site = await serve({
      '*': (request) => (when === 'at once' || request.headers.authorization ? fail(request) : CHALLENGE),
    });
    const home = consentingHome();
    const limitMs = code === 'timeout' ? 500 : undefined;
    await expect(
      loginByPassword(home, new URL(site.origin), async () => ['ann', 'tulip7Harbour'], limitMs),
    ).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    expect(home.sessions.get(home.keyOf(site.host))).toBeUndefined();
    const nextTurn = new Promise((resolve) => setImmediate(resolve, 'still waits'));
    expect(await Promise.race([unfinishedWork(), nextTurn])).toBeUndefined();
  },
);
