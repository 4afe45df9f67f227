import { serversOf } from '../../accounts/added.js';
import { separateTokenFile } from '../../http/generated-token.js';
import { signsFor } from '../../outbound/alignment.js';
import type { Settings } from './schema.js';

export interface Warning {
  key: string;
  advice: string;
}

function usesRefreshTokens(settings: Settings): boolean {
  const servers = [settings, ...Object.values(settings.accounts ?? {})].flatMap(serversOf);
  return servers.some(([, { auth }]) => Object(auth).oauth2?.grant === 'refresh-token');
}

/** What the user should know about a configuration that is valid. */
export function settingsWarnings(settings: Settings): Warning[] {
  const { http, retention, limits, redis, secretKeys, address, dkim } = settings;
  const warnings: Warning[] = [];
  const tokenFile = http && !http.token && separateTokenFile(settings);
  if (tokenFile) {
    const advice = `The file 'token' in dataDir is another configuration's, so the token of this one is in ${tokenFile}.`;
    warnings.push({ key: 'http.token', advice });
  }
  if (retention.size < 2 * limits.size) {
    const advice = 'One message that fails could fill the store. Make this twice limits.size or more, or lower that.';
    warnings.push({ key: 'retention.size', advice });
  }
  if (redis && !secretKeys?.length && usesRefreshTokens(settings)) {
    const advice =
      'Refresh tokens are stored in Redis unsealed. Give every daemon the same key here. `openssl rand -hex 32` makes one.';
    warnings.push({ key: 'secretKeys', advice });
  }
  if (address && dkim && !signsFor(address, dkim)) {
    const advice = `A signature for ${dkim.domain} cannot align with ${address}, so DMARC will not count it. Use a key of that address's domain.`;
    warnings.push({ key: 'dkim.domain', advice });
  }
  return warnings;
}
