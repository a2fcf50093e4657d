// HTTP's own authentication: Basic (RFC 7617) and Digest (RFC 7616).
import { createHash, randomBytes } from 'node:crypto';

/** A user name and password for one origin. */
export interface HttpCredential {
  origin: string;
  scheme: 'basic' | 'digest';
  user: string;
  password: string;
}

export interface Challenge {
  scheme: HttpCredential['scheme'];
  parameters: Record<string, string | undefined>;
}

const HASHES: Record<string, string | undefined> = { md5: 'md5', 'sha-256': 'sha256', 'sha-512-256': 'sha512-256' };

const hashOf = ({ algorithm = 'MD5' }: Challenge['parameters']) =>
  HASHES[algorithm.toLowerCase().replace(/-sess$/, '')];

/** The best challenge in a `WWW-Authenticate` header that can be answered: Digest before Basic. */
export function challengeIn(header = ''): Challenge | undefined {
  const all: { scheme: string; parameters: Challenge['parameters'] }[] = [];
  for (const [, name = '', quoted, bare] of header.matchAll(/([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g)) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) all.push({ scheme: name.toLowerCase(), parameters: {} });
    else Object.assign(all.at(-1)?.parameters ?? {}, { [name.toLowerCase()]: value });
  }
  const digest = all.find(({ scheme, parameters }) => scheme === 'digest' && parameters.nonce && hashOf(parameters));
  return (digest ?? all.find(({ scheme }) => scheme === 'basic')) as Challenge | undefined;
}

export function basicHeader({ user, password }: HttpCredential): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

export function digestHeader(
  { user, password }: HttpCredential,
  { parameters }: Challenge,
  method: string,
  uri: string,
  cnonce = randomBytes(16).toString('hex'),
): string {
  const { realm = '', nonce = '', opaque, algorithm } = parameters;
  const hash = (...parts: string[]) =>
    createHash(hashOf(parameters) as string)
      .update(parts.join(':'))
      .digest('hex');
  const counted = /(^|,)\s*auth\s*(,|$)/.test(parameters.qop ?? '')
    ? { nc: '00000001', cnonce, qop: 'auth' }
    : undefined;
  const secret = hash(user, realm, password);
  const key = /-sess$/i.test(algorithm ?? '') ? hash(secret, nonce, cnonce) : secret;
  const response = hash(key, nonce, ...Object.values(counted ?? {}), hash(method, uri));
  const quoted = Object.entries({
    username: user,
    realm,
    uri,
    nonce,
    cnonce: counted?.cnonce,
    response,
    opaque,
  }).flatMap(([name, value]) => (value === undefined ? [] : `${name}="${value.replace(/["\\]/g, '\\$&')}"`));
  const bare = Object.entries({ algorithm, nc: counted?.nc, qop: counted?.qop }).flatMap(([name, value]) =>
    value ? `${name}=${value}` : [],
  );
  return `Digest ${[...quoted, ...bare].join(', ')}`;
}
