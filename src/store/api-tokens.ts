import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { InputError } from '../base/errors.js';
import type { Connection } from './redis/connection.js';

export const powers = ['read', 'draft', 'send', 'approve', 'file'] as const;
export type Power = (typeof powers)[number];

export const powerList = z
  .array(z.enum(powers), `give a list with some of ${powers.join(', ')}`)
  .min(1, 'is empty: say what the token can do')
  .transform((list) => [...new Set(list)]);

/** What a token of the API may do. The token itself is never stored. */
export interface ApiToken {
  id: string;
  name?: string;
  can: Power[];
  /** The one account that it sees. Without it, the token sees them all. */
  account?: string;
  /** The id of the message whose conversation is all that it sees. */
  conversation?: string;
  /** Set for tokens that count as one in drafting, so that none of them approves another's draft. */
  drafter?: string;
  createdAt: number;
  expiresAt: number;
}

type Stored = ApiToken & { digest: string };

/** The start lets a scanner for leaked secrets know a token. */
const tokenPattern = /^myt_([\da-f]{16})_[\w-]{43}$/;

const withoutDigest = ({ digest, ...token }: Stored): ApiToken => token;

/** The tokens that have been made at run time. Each request reads its own, so a revocation holds at once. */
export class ApiTokens {
  readonly #key: string;

  constructor(private readonly connection: Connection) {
    this.#key = connection.key('api-tokens');
  }

  /** This is the only time that the secret `token` is given. */
  async add(facts: Omit<ApiToken, 'id' | 'createdAt'>): Promise<ApiToken & { token: string }> {
    const made = { id: randomBytes(8).toString('hex'), ...facts, createdAt: Date.now() };
    const token = `myt_${made.id}_${randomBytes(32).toString('base64url')}`;
    const stored: Stored = { ...made, name: made.name?.toWellFormed(), digest: hash('sha256', token) };
    if (await this.connection.script('addApiToken', made.id, JSON.stringify(stored))) return { ...made, token };
    throw new InputError('account', `'${facts.account}' has been removed.`);
  }

  /** Resolves to undefined for a token that is unknown, revoked or expired. */
  async find(token: string): Promise<ApiToken | undefined> {
    const [, id] = tokenPattern.exec(token) ?? [];
    const stored = id && (await this.#read(id));
    return stored && timingSafeEqual(Buffer.from(stored.digest, 'hex'), hash('sha256', token, 'buffer'))
      ? withoutDigest(stored)
      : undefined;
  }

  async get(id: string): Promise<ApiToken | undefined> {
    const stored = await this.#read(id);
    return stored && withoutDigest(stored);
  }

  /** The tokens that are still good, newest first. */
  async list(): Promise<ApiToken[]> {
    const all = (await this.connection.run((client) => client.hvals(this.#key))).map((json) =>
      withoutDigest(JSON.parse(json)),
    );
    return all.filter(({ expiresAt }) => expiresAt > Date.now()).sort((one, other) => other.createdAt - one.createdAt);
  }

  async remove(id: string): Promise<boolean> {
    return (await this.connection.script('removeApiToken', id)) === 1;
  }

  async #read(id: string): Promise<Stored | undefined> {
    const stored: Stored | null = JSON.parse(
      (await this.connection.run((client) => client.hget(this.#key, id))) ?? 'null',
    );
    return stored && stored.expiresAt > Date.now() ? stored : undefined;
  }
}
