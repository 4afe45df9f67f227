import { openTokens } from '../../oauth/index.js';
import type { RefreshTokenStore } from '../../store/refresh-tokens.js';
import { scoped } from '../../store/scope.js';
import type { TransportSettings } from './settings.js';
import type { Transport } from './transport.js';

/** Nothing is connected yet. `owner` is the account that has the transport among its keys. */
export async function openTransport(
  settings: TransportSettings,
  refreshTokenStore: RefreshTokenStore,
  { id, address }: { id?: string; address?: string } = {},
): Promise<Transport> {
  const name = scoped(id, 'transport');
  switch (settings.type) {
    case 'smtp': {
      const tokens = openTokens(settings.auth, 'smtp', name, refreshTokenStore);
      return (await import('./smtp.js')).smtpTransport({ settings, address, tokens });
    }
    case 'graph': {
      // Exchange rewrites the mail, which would break our signature, and signs it itself.
      const { GraphClient } = await import('../../oauth/graph/client.js');
      const graph = GraphClient.open(settings, name, refreshTokenStore);
      return (await import('./graph/index.js')).graphTransport(graph, address);
    }
    case 'sendmail':
      return (await import('./sendmail.js')).sendmailTransport(settings);
    case 'preview':
      return (await import('./preview.js')).previewTransport();
  }
}
