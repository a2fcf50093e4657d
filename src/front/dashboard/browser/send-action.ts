import { say } from './dom.js';

export const token = new URLSearchParams(location.search).get('token');

/** Asks the server to do something, and shows what it answers. */
export async function act(path: string, body: object, meanwhile = ''): Promise<void> {
  say('message', meanwhile);
  try {
    const response = await fetch(path, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    });
    say('message', (await response.json()).message, response.ok ? '' : 'bad');
  } catch {
    say('message', 'The dashboard has stopped. Start it again: cookieferry dashboard', 'bad');
  }
}
