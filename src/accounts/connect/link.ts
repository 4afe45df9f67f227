import { isIPv6 } from 'node:net';
import { z } from 'zod';
import { ConfigError } from '../../base/errors.js';
import { validate } from '../../base/validation.js';
import { ConnectLinks } from '../../store/accounts/connect-links.js';
import type { Store } from '../../store/store.js';
import { accountId, accountSchema } from '../settings.js';
import { type ConnectSettings, webUrl } from './settings.js';

export const connectLinkOptions = z.strictObject({
  returnUrl: webUrl.describe("Where the browser goes after success, with the account's id as `account`.").optional(),
  data: accountSchema.shape.data,
});

export type ConnectLinkOptions = z.input<typeof connectLinkOptions>;

export interface ConnectLink {
  url: string;
  /** In milliseconds since 1970. */
  expiresAt: number;
}

interface Listener {
  host: string;
  port: number;
}

interface LinkServices {
  settings: { connect?: ConnectSettings; http?: Listener & { public?: Listener } };
  store: Store;
  accountManager: { changeableConfigOf(id: string): Promise<unknown> };
  /** Where this process serves the page, if it does. */
  outerUrl?(): string | undefined;
}

/** The URL below which the page lies, with no slash at its end. */
export function pagesUrl({ settings: { connect, http }, outerUrl }: LinkServices): string {
  if (connect?.url) return `${connect.url}/connect`;
  const { host = '', port } = http?.public ?? http ?? {};
  const listening = outerUrl?.() ?? (port && `http://${isIPv6(host) ? `[${host}]` : host}:${port}`);
  if (listening) return `${listening.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//127.0.0.1:')}/connect`;
  throw new ConfigError('connect.url: is missing, so there is no telling where the connect page is.', {
    hint: "Give it, or a port in 'http'.",
  });
}

export async function makeConnectLink(services: LinkServices, id: string, given: unknown = {}): Promise<ConnectLink> {
  await services.accountManager.changeableConfigOf(id);
  validate(z.object({ id: accountId }), { id });
  const options = validate(connectLinkOptions, given);
  const base = pagesUrl(services);
  const { token, expiresAt } = await new ConnectLinks(services.store).add({ account: id, ...options });
  return { url: `${base}/${token}`, expiresAt };
}
