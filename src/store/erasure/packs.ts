import { pause } from '../../base/time.js';
import type { Store } from '../store.js';

/** A pack that another collector has claimed, or that is kept for a failover, is due again within this many milliseconds. */
const maxWait = 30_000;

async function duePacks({ bodies, connection }: Store): Promise<string[]> {
  const { volumes } = await bodies.volumes.survey();
  const keys = volumes.filter(({ isInherited }) => !isInherited).map(({ id }) => connection.key(`packs:${id}:due`));
  return (await connection.run((client) => Promise.all(keys.map((key) => client.zrange(key, '0', '-1'))))).flat();
}

/** Deletes or rewrites every pack that has bytes of a removed record. Resolves to a sentence, if some are left. */
export async function collectPacks(store: Store, signal: AbortSignal): Promise<string | undefined> {
  const { bodies, connection } = store;
  await bodies.collector.sweep(signal);
  let left = await duePacks(store);
  for (let deadline = Date.now() + maxWait; left.length > 0; await pause(100, signal)) {
    signal.throwIfAborted();
    if (await connection.run((client) => client.exists(connection.key('backup'))))
      return 'A backup is running, so the bodies leave the disk only when it has ended and a daemon runs.';
    if (Date.now() > deadline) return 'Some files of bodies could not be collected. See `mailyard status`.';
    await bodies.collectNow();
    const [due, before] = [new Set(await duePacks(store)), left.length];
    left = left.filter((pack) => due.has(pack));
    if (left.length < before) deadline = Date.now() + maxWait;
  }
  return undefined;
}
