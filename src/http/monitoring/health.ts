import { Registry } from 'prom-client';
import { StoreUnavailableError } from '../../base/errors.js';
import { settlesWithin } from '../../base/time.js';
import type { Pages } from '../pages.js';
import type { Services } from '../services.js';
import { countActivity } from './counters.js';
import { gaugesOf } from './gauges.js';
import { readinessOf } from './readiness.js';
import { readStatus, type Status } from './status.js';

/** A store that takes longer than this counts as unavailable. */
const timeoutMs = 1500;

/**
 * The reader returns undefined while the store is unavailable or silent. Requests share one read, so that none pile up
 * on a silent store.
 */
function statusReader({ store, settings, accounts, log }: Services): () => Promise<Status | undefined> {
  let reading: Promise<Status | undefined> | undefined;
  async function read(): Promise<Status | undefined> {
    try {
      return await readStatus(store, settings, accounts);
    } catch (err) {
      if (!(err instanceof StoreUnavailableError)) log.error({ err }, 'the status cannot be read');
      return undefined;
    } finally {
      reading = undefined;
    }
  }
  return async () => {
    reading ??= read();
    const answer = reading;
    return (await settlesWithin(timeoutMs, answer)) ? answer : undefined;
  };
}

/** These pages need no token, so they show nothing of the mail. */
export const healthPages: Pages = async (app, services) => {
  const currentStatus = statusReader(services);
  const counters = countActivity(services.activity, Object.keys(services.settings.sources));

  app.addHook('onRequest', async (_request, reply) => void reply.header('cache-control', 'no-store'));

  app.get('/healthz', async () => ({ alive: true }));

  app.get('/readyz', async (_request, reply) => {
    const status = await currentStatus();
    const readiness = status
      ? readinessOf(status, services.roles, services.settings)
      : { ready: false, problems: ['The store is away.'] };
    return reply.code(readiness.ready ? 200 : 503).send(readiness);
  });

  app.get('/metrics', async (_request, reply) => {
    const registry = Registry.merge([gaugesOf(await currentStatus()), counters]);
    return reply.type(registry.contentType).send(await registry.metrics());
  });
};
