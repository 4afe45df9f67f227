import type { Connection } from '../redis/connection.js';

export interface Copies {
  /** The ids of the copies. Their records may have been pruned. */
  ids: string[];
  /** For how many more milliseconds the fingerprint is known. */
  expiresIn: number;
}

/** The copies that have been stored under a fingerprint. */
export async function readCopies(connection: Connection, fingerprint: string): Promise<Copies> {
  const key = connection.key(`identity:${fingerprint}`);
  const [fields, ttl, expiresAt] = await connection.run((client) =>
    Promise.all([client.hkeys(key), client.pttl(key), client.zscore(connection.key('expiry:identity'), fingerprint)]),
  );
  return {
    ids: fields.flatMap((field) => (field.startsWith('copy:') ? [field.slice('copy:'.length)] : [])),
    expiresIn: expiresAt ? Number(expiresAt) - Date.now() : ttl,
  };
}
