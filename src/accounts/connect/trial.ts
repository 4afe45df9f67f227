import { errorText } from '../../base/errors.js';
import { Network } from '../../base/network.js';
import { secretBlanker } from '../../base/secrets.js';
import { settlesWithin } from '../../base/time.js';
import { AccessDeniedError } from '../../oauth/graph/errors.js';
import { LoginRefusedError } from '../../oauth/tokens.js';
import { openTransport } from '../../outbound/transports/index.js';
import { openMailbox } from '../../sources/mailboxes.js';
import type { RefreshTokenStore } from '../../store/refresh-tokens.js';
import type { Directory } from '../directory.js';
import { type Logins, type ServerKeys, type Side, sides } from './logins.js';

export interface Failure {
  side: Side;
  /** All that is not a refused login is `unreachable`, so that a stranger learns nothing about a host or a port. */
  kind: 'refused' | 'unreachable';
  /** This is for the operator's log alone, since it may quote the server. */
  reason: string;
}

const timeout = 15_000;

/** A trial has its access token at hand, and must not spend or store a refresh token. */
const noStore: RefreshTokenStore = () => Promise.reject(new Error('A trial keeps no tokens.'));

function isRefusal(error: unknown): boolean {
  if (error instanceof LoginRefusedError || error instanceof AccessDeniedError) return true;
  const { code, cause } = Object(error);
  return code === 'EAUTH' || (cause !== undefined && isRefusal(cause));
}

/** Whether a password would cross the internet unencrypted. A host that cannot be dialled at all fails its trial instead. */
export async function isExposed({ host = '', tls }: ServerKeys, network: Network): Promise<boolean> {
  const address = tls === 'none' && (await network.addressOf(host).catch(() => undefined));
  return !!address && new Network([]).allows(address);
}

export interface Trial {
  failures: Failure[];
  /** Where the mailbox ended. Its first run may come much later, and must take all that has arrived since. */
  connectedAt?: string;
}

/** Tries both logins, within the network of accounts that are added at run time. It changes nothing and sends no mail. */
export async function tryLogins(directory: Directory, id: string, logins: Logins, token?: string): Promise<Trial> {
  const { address, reading, sending } = logins;
  const account = directory.accountOf(id, { address, sources: reading && { inbox: reading }, transport: sending });
  const onTrial = <Server extends object>(server: Server): Server => {
    const { auth } = Object(server);
    return { ...server, timeout, auth: token ? { user: auth.user, accessToken: () => token } : auth };
  };
  let connectedAt: string | undefined;
  const trials: Record<Side, () => Promise<unknown>> = {
    async reading() {
      const { inbox } = account.sources;
      connectedAt = inbox && (await (await openMailbox('inbox', onTrial(inbox), noStore))?.findEnd?.());
    },
    async sending() {
      const transport = account.transport && (await openTransport(onTrial(account.transport), noStore, account));
      return transport?.check().finally(() => transport.close());
    },
  };

  async function attempt(side: Side): Promise<Failure[]> {
    const trial = trials[side]();
    try {
      if (!(await settlesWithin(2 * timeout, trial))) throw new Error('The server took too long.');
      await trial;
      return [];
    } catch (error) {
      const reason = secretBlanker(account)(errorText(error));
      return [{ side, kind: isRefusal(error) ? 'refused' : 'unreachable', reason }];
    }
  }
  const failures = (await Promise.all(sides.map(attempt))).flat();
  return { failures, connectedAt };
}
