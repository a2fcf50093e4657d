import type { Environment } from '../../config/settings.js';
import { Matcher, type Secret } from '../../redact/matcher.js';
import { tokensInSecret } from '../../redact/tokens.js';
import { parseCredentialName } from '../../session/credentials.js';
import type { Secrets } from './secrets.js';

/** Finds each secret whole, and the tokens inside it by themselves. */
export function matcherOfSecrets(secrets: Secret[]): Matcher {
  const parts = secrets.flatMap(({ label, value }) => tokensInSecret(value).map((token) => ({ label, value: token })));
  return new Matcher([...secrets, ...parts]);
}

/** For each tenant, the matcher of the operator's secrets: those in the environment, and those in the vault. */
export class SecretMatchers {
  private readonly built = new Map<string | undefined, { of: string; matcher: Matcher }>();
  private last?: Matcher;

  constructor(private readonly env: Environment) {}

  /**
   * `stored` is undefined while the vault is not open, and `tenant` while the settings cannot be read. What was read
   * before then still counts. Throws when the vault's secrets have never been readable.
   */
  of(tenant: string | undefined, stored: Secrets | undefined): Matcher {
    const before = tenant === undefined ? this.last : this.built.get(tenant)?.matcher;
    if (tenant === undefined || !stored) return before ?? this.build(undefined, []);
    try {
      const hidden = stored.ofTenant(tenant).filter((secret) => !stored.isSetting(secret));
      this.last = this.build(
        tenant,
        hidden.map(({ name, value }) => ({ label: name, value })),
      );
      return this.last;
    } catch (error) {
      if (before) return before;
      throw error;
    }
  }

  private build(tenant: string | undefined, inVault: Secret[]): Matcher {
    const of = JSON.stringify(inVault);
    const built = this.built.get(tenant);
    if (built?.of === of) return built.matcher;
    const inEnvironment = Object.entries(this.env).flatMap(([label, value]) =>
      value && (parseCredentialName(label) || label.startsWith('COOKIE_VAULT_ENCRYPTION_KEY')) ? { label, value } : [],
    );
    const matcher = matcherOfSecrets([...inEnvironment, ...inVault]);
    this.built.set(tenant, { of, matcher });
    return matcher;
  }
}
