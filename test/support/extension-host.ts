import { PassThrough } from 'node:stream';
import { onTestFinished } from 'vitest';
import { frameOf, framesIn } from '../../src/signin/extension/host/frames.js';
import { serveExtension } from '../../src/signin/extension/host/host.js';
import { PROTOCOL } from '../../src/signin/extension/protocol.js';

/** The native host of a home, spoken to as the extension would. `transcript` has all that it said but the cookies to set. */
export async function startHost(home, profile = 'profile-1') {
  const [input, output] = [new PassThrough(), new PassThrough()];
  const served = serveExtension(home, input, output);
  const waiting = new Map();
  let lastId = 0;
  const host = {
    overview: undefined,
    transcript: '',
    errors: [],
    write: (bytes) => input.write(bytes),
    call: (type, body) =>
      new Promise((resolve, reject) => {
        waiting.set(++lastId, ({ result, error }) => (error ? reject(new Error(error)) : resolve(result)));
        input.write(frameOf({ id: lastId, type, body }));
      }),
    close() {
      input.end();
      return served;
    },
    factsOf: (site) =>
      host.overview.shares
        .find((one) => one.site === site)
        ?.facts.map(({ text }) => text)
        .join(' '),
  };
  const listen = async () => {
    for await (const { bytes } of framesIn(output, Infinity)) {
      const message = JSON.parse(bytes.toString());
      if (!message.result?.cookies) host.transcript += bytes;
      if (message.overview) host.overview = message.overview;
      else if (message.id) waiting.get(message.id)(message);
      else host.errors.push(message.error);
    }
  };
  void listen();
  onTestFinished(host.close);
  if (profile) host.overview = await host.call('hello', { protocol: PROTOCOL, profile });
  return host;
}
