import { randomBytes } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { pagesUrl } from '../../accounts/connect/link.js';
import { type Logins, loginsOf } from '../../accounts/connect/logins.js';
import { type Provider, providersIn } from '../../accounts/connect/providers.js';
import { ConnectLinks, type StoredLink } from '../../store/accounts/connect-links.js';
import type { HttpServices } from '../pages.js';

/** One request under a link that is still known. */
export interface Visit {
  services: HttpServices;
  links: ConnectLinks;
  token: string;
  link: StoredLink;
  /** The secret in this browser's cookie. */
  browser: string;
  /** The link's path, as the browser sees it. */
  path: string;
  providers: Provider[];
  /** Set when the account exists. It has servers when the mailbox was connected before. */
  known?: Logins;
  /** False when the account's way out is the operator's business. */
  asksSending: boolean;
}

const cookie = 'mailyard-connect';
const cookieValue = new RegExp(`(?:^|; )${cookie}=([\\w-]{43})`);

/** The browser's secret, which it is given now if it has none. */
export function browserOf(services: HttpServices, { headers }: FastifyRequest, reply: FastifyReply): string {
  const sent = cookieValue.exec(headers.cookie ?? '')?.[1];
  if (sent) return sent;
  const made = randomBytes(32).toString('base64url');
  const { pathname, protocol } = new URL(pagesUrl(services));
  const secure = protocol === 'https:' ? '; Secure' : '';
  reply.header('set-cookie', `${cookie}=${made}; Path=${pathname}; HttpOnly; SameSite=Lax${secure}`);
  return made;
}

export async function openVisit(services: HttpServices, token: string, browser: string): Promise<Visit | undefined> {
  const links = new ConnectLinks(services.store);
  const link = await links.find(token, browser);
  if (!link) return undefined;
  const config = await services.accountManager.changeableConfigOf(link.account);
  return {
    services,
    links,
    token,
    link,
    browser,
    path: `${new URL(pagesUrl(services)).pathname}/${token}`,
    providers: providersIn(services.settings.connect),
    known: config && loginsOf(config),
    asksSending: !config?.transport,
  };
}

/** Whether the mailbox was connected before, so that only its secret may change. */
export const isReconnecting = ({ known }: Visit): boolean => (known?.reading ?? known?.sending) !== undefined;
