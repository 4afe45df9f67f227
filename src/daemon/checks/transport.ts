import { ConfigError } from '../../base/errors.js';
import type { Account } from '../../outbound/account.js';
import { openTransport } from '../../outbound/transports/index.js';
import { TransportError } from '../../outbound/transports/transport.js';
import { type Outcome, ok, warning } from './finding.js';
import type { TrialStore } from './store.js';

export async function checkTransport(
  { transport: settings, transportOwner: owner }: Pick<Account, 'transport' | 'transportOwner'>,
  trial: TrialStore,
): Promise<Outcome> {
  if (!settings) return warning("There is none, so outbound mail will wait in the store. Add a 'transport'.");
  const transport = await openTransport(settings, trial.refreshTokenStoreOf(owner.id), owner);
  try {
    const checked = await transport.check();
    if (checked.warning) return warning(checked.warning);
    // A login proves nothing about a quota or a refused sender, which show only when mail is sent.
    const pause = await trial.pause(owner.id);
    return pause ? warning(`${checked.done}, and sent no mail. Sending is paused: ${pause.message}`) : ok(checked.done);
  } catch (error) {
    throw error instanceof TransportError && error.kind === 'settings' ? new ConfigError(error.message) : error;
  } finally {
    transport.close();
  }
}
