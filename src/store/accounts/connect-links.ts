import { hash, randomBytes } from 'node:crypto';
import type { Store } from '../store.js';
import type { LinkUse } from './registry.js';

/** What the application asked for when it made a link. */
export interface LinkFacts {
  account: string;
  returnUrl?: string;
  data?: unknown;
}

export interface StoredLink extends LinkFacts {
  /** Set once the link has connected a mailbox. */
  used?: 'here' | 'elsewhere';
}

const lifetime = 24 * 3_600_000;

/** How often one link may make us call on hosts that its holder has chosen. */
const maxTries = { logins: 20, discoveries: 20 };

const digestOf = (secret: string): string => hash('sha256', secret);

export const linkUse = (token: string, browser: string): LinkUse => [digestOf(token), digestOf(browser)];

/** The links to the connect page. A link's token is never stored. write-account.lua uses a link up. */
export class ConnectLinks {
  constructor(private readonly store: Pick<Store, 'connection' | 'sealer'>) {}

  /** Throws a ConfigError when there is no key to seal with. */
  async add(facts: LinkFacts): Promise<{ token: string; expiresAt: number }> {
    const { connection, sealer } = this.store;
    const token = randomBytes(32).toString('base64url');
    const digest = digestOf(token);
    const sealed = await sealer.seal(JSON.stringify(facts), `connect-link:${digest}`);
    return { token, expiresAt: await connection.script('addConnectLink', facts.account, digest, sealed, lifetime) };
  }

  /** Resolves to undefined for a link that is unknown or expired, or whose account was removed. */
  async find(token: string, browser: string): Promise<StoredLink | undefined> {
    const { connection, sealer } = this.store;
    const key = `connect-link:${digestOf(token)}`;
    const [sealed, usedBy] = await connection.run((client) => client.hmget(connection.key(key), 'sealed', 'usedBy'));
    if (!sealed) return undefined;
    const facts: LinkFacts = JSON.parse(sealer.open(sealed, key));
    return usedBy ? { ...facts, used: usedBy === digestOf(browser) ? 'here' : 'elsewhere' } : facts;
  }

  /** Counts a try, and tells whether the link still allows it. */
  async allows(token: string, kind: keyof typeof maxTries): Promise<boolean> {
    const tries = await this.store.connection.script<number>('countConnectTry', digestOf(token), kind);
    return tries > 0 && tries <= maxTries[kind];
  }
}
