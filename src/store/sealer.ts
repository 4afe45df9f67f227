import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import { writeOnce } from './disk.js';
import type { StoreSettings } from './settings.js';

interface Key {
  id: string;
  bytes: Buffer;
}

/** The file in `dataDir` that holds the key which is made for a private Redis. */
export const generatedKeyFile = 'secret-key';

const [cipher, ivBytes, tagBytes] = ['aes-256-gcm', 12, 16] as const;
const sealedText = /^sealed:([\da-f]{8}):([\w-]+)$/;

function keyFrom(secret: string): Key {
  const derived = Buffer.from(hkdfSync('sha256', secret, '', 'mailyard logins', 36));
  return { bytes: derived.subarray(0, 32), id: derived.toString('hex', 32) };
}

export const isSealed = (text: string): boolean => sealedText.test(text);

/**
 * Encrypts logins for the store. A sealed text names its key, and opens only under the `context` that it was sealed
 * with, so it cannot be moved to another account.
 */
export class Sealer {
  readonly #configured: Key[];
  /** Only the private Redis has a generated key, since daemons on several machines could not share one. */
  readonly #file?: string;
  #generated?: Key;

  constructor({ secretKeys = [], redis, dataDir }: StoreSettings) {
    this.#configured = secretKeys.map(keyFrom);
    this.#file = redis ? undefined : join(dataDir, generatedKeyFile);
  }

  get canSeal(): boolean {
    return this.#configured.length > 0 || this.#file !== undefined;
  }

  /** Names the first of `secretKeys`, and tells nothing of it. */
  get keyId(): string | undefined {
    return this.#configured[0]?.id;
  }

  /** Whether a text is not sealed with the first of `secretKeys`, though there is one. */
  isStale(text: string): boolean {
    return this.keyId !== undefined && sealedText.exec(text)?.[1] !== this.keyId;
  }

  /** Whether a text is sealed with a key that this process does not have. */
  lacksKeyOf(text: string): boolean {
    return isSealed(text) && !this.#keyOf(text);
  }

  /** Says where a missing key belongs. */
  get missingKeyHint(): string {
    const place = this.#file ? `in secretKeys, or the file ${generatedKeyFile} back in dataDir` : 'in secretKeys';
    return `Put that key back ${place}, or give the login again.`;
  }

  async seal(text: string, context: string): Promise<string> {
    const { id, bytes } = this.#configured[0] ?? (await this.#generate());
    const iv = randomBytes(ivBytes);
    const sealing = createCipheriv(cipher, bytes, iv).setAAD(Buffer.from(context));
    const content = Buffer.concat([sealing.update(text), sealing.final()]);
    return `sealed:${id}:${Buffer.concat([iv, sealing.getAuthTag(), content]).toString('base64url')}`;
  }

  /** Throws a ConfigError when the text's key is missing, or the text has been changed. */
  open(sealed: string, context: string): string {
    const [, , encoded = ''] = sealedText.exec(sealed) ?? [];
    const key = this.#keyOf(sealed);
    if (!key) {
      throw new ConfigError('The stored login is sealed with a key that this process does not have.', {
        hint: this.missingKeyHint,
      });
    }
    const bytes = Buffer.from(encoded, 'base64url');
    try {
      const opening = createDecipheriv(cipher, key.bytes, bytes.subarray(0, ivBytes), { authTagLength: tagBytes });
      opening.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(ivBytes, ivBytes + tagBytes));
      return Buffer.concat([opening.update(bytes.subarray(ivBytes + tagBytes)), opening.final()]).toString();
    } catch {
      throw new ConfigError('The stored login is damaged.', { hint: 'Give the login again.' });
    }
  }

  #keyOf(sealed: string): Key | undefined {
    const id = sealedText.exec(sealed)?.[1];
    const key = this.#configured.find((each) => each.id === id) ?? this.#readGenerated();
    return key?.id === id ? key : undefined;
  }

  #readGenerated(): Key | undefined {
    if (this.#file && existsSync(this.#file)) this.#generated ??= keyFrom(readTextFile(this.#file).trim());
    return this.#generated;
  }

  async #generate(): Promise<Key> {
    if (this.#file && !this.#readGenerated()) await writeOnce(this.#file, `${randomBytes(32).toString('base64url')}\n`);
    const key = this.#readGenerated();
    if (key) return key;
    throw new ConfigError('secretKeys: is missing, so no login can be stored.', {
      hint: 'Give every daemon the same key, such as secretKeys: [process.env.MAILYARD_KEY]. `openssl rand -hex 32` makes one.',
    });
  }
}
