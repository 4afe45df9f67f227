import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';

/** A context with its own list of CAs takes a megabyte and 20 ms to make, so connections share the latest ones. */
const contexts = new Map<string, SecureContext>();
const maxContexts = 16;

/** The TLS options that trust a private CA beside the public ones. Node reads `ca` as the whole list to trust. */
export function trusting(ca: string | undefined): { secureContext?: SecureContext } {
  if (!ca) return {};
  const secureContext = contexts.get(ca) ?? createSecureContext({ ca: [...rootCertificates, ca] });
  contexts.set(ca, secureContext);
  for (const oldest of [...contexts.keys()].slice(0, -maxContexts)) contexts.delete(oldest);
  return { secureContext };
}
