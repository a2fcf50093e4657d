const CREDENTIAL_NAME = /^BROWSER_CRED_([A-Z\d_]+?)_(USER|PASS|TOKEN|API_KEY)$/;

/** The service and field in the name of a browser credential. Undefined for any other name. */
export function parseCredentialName(name: string): { service: string; field: string } | undefined {
  const [, service, field] = CREDENTIAL_NAME.exec(name) ?? [];
  return service && field ? { service, field } : undefined;
}

/** A service's name as it stands in a credential's. */
export function serviceName(text: string): string {
  return text.toUpperCase().replace(/[^A-Z\d]+/g, '_');
}
