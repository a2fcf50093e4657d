import { expect, it } from 'vitest';
import { sessionTokens } from '../../../src/store/redact/tokens.js';
import { credentialsInHeaders } from '../../../src/store/redact/traffic.js';
import { cookie } from '../../support/homes.js';

const inStorage = (name, value) =>
  sessionTokens({ cookies: [], storage: [{ area: 'local', key: 'app', value: JSON.stringify({ [name]: value }) }] });
const inCookie = (name, value) => sessionTokens({ cookies: [cookie(name, value)], storage: [] });

it.each([
  ['token_expires_in', 3599],
  ['accessTokenTtlSeconds', 86_399],
  ['refresh_token_expires_at', 1_799_999_123],
  ['tokenIssuedAt', 1_799_999_123_456],
  ['lastTokenRefresh', Math.round(Date.now() / 1000)],
  ['tokenRotation', Date.now()],
  ['tokenizer', 'o200k_base'],
  ['max_tokens', 4096],
  ['promptTokens', 18_273],
  ['number_of_tokens', 7391],
  ['tokens_per_minute', 91_500],
  ['tokenAllowance', 250_000],
  ['tokenRenewal', '1h30m'],
  ['csrfTimeout', 7201],
  ['password_max_age', 7_776_000],
  ['passwordPolicy', 'strong'],
  ['tokenStorage', 'sessionStorage'],
  ['csrfHeader', 'X-CSRF-Token'],
])('leaves the setting %s: %s alone', (name, value) => {
  expect(inStorage(name, value)).toEqual([]);
});

it.each([
  ['token', 4096],
  ['access_token', 120_000],
  ['token_v2', 120_000],
  ['token_prod', 482_193],
  ['token_for_usage', 482_193],
  ['rate_limit_token', 482_193],
  ['token_limit_key', 482_193],
  ['auth_tokens', 482_193],
  ['tokens', [482_193]],
  ['secret_pin', 1000],
  ['password_admin', 1200],
  ['password_admin', 'correct-horse'],
  ['token_ttl', '048219'],
  ['max_tokens', '48219377120945531'],
  ['token_expires_in', 'k3J9x7Qp2LmZ8vB4'],
  ['token_at', 482_193],
  ['token_prod', 1_204_821_937],
  ['refresh_token', Date.now()],
  ['tokenizer_api_key', 'o200k_base'],
])('hides the credential %s: %s', (name, value) => {
  expect(inStorage(name, value)).toContain(String(value));
});

it('takes a whole cookie for a figure only when its name says which', () => {
  const names = ['sid', 'PHPSESSID', 'tokens', 'token_shop', 'token_lifetime'];
  expect(names.filter((name) => inCookie(name, '120000').length === 0)).toEqual(['token_lifetime']);
});

it('tells the headers of a rate limit from those with a token', () => {
  const headers = {
    'x-ratelimit-remaining-tokens': '149984',
    'x-ratelimit-reset-tokens': '6m0s',
    'x-token-expires-at': '2031-01-02T03:04:05Z',
    'x-auth-token': '150000',
  };
  expect(credentialsInHeaders(headers)).toEqual(['150000']);
});
