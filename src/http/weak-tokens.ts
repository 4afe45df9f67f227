import { configuredAccounts } from '../accounts/configured.js';
import { keyOf } from '../outbound/account.js';
import type { ServerSettings } from './settings.js';

/** Sixteen random hexadecimal digits outlast centuries of guessing at a million tries a second. */
const minLength = 16;

/**
 * Finds the configured tokens that are short enough to guess. Length is their only defence: a limit on attempts would
 * let anyone behind the same proxy lock out the right token, and a limit that exempts the right token stops no
 * guessing.
 */
export function weakTokens(settings: ServerSettings): { key: string; advice: string }[] {
  const { http } = settings;
  const tokens: Record<string, string | undefined> = {
    'http.token': http?.token,
    'http.sendToken': http?.sendToken,
    'http.readToken': http?.readToken,
  };
  for (const account of configuredAccounts(settings)) {
    for (const [name, source] of Object.entries(account.sources)) {
      if ('token' in source) tokens[keyOf(account, `sources.${name}.token`)] = source.token;
    }
  }
  const advice = `It is short enough to guess. Use ${minLength} random characters or more, as from \`openssl rand -hex 16\`.`;
  return Object.entries(tokens).flatMap(([key, token]) => (token && token.length < minLength ? { key, advice } : []));
}
