import { onTestFinished } from 'vitest';
import { decodeMessage } from '../../../src/message/decode.js';
import { startApi } from '../../http/api/client.js';
import { relayAt } from '../../support/daemon.js';
import { letter } from '../../support/letters.js';
import { type SmtpOptions, startSmtp } from '../../support/smtp.js';

export const first = '<first@example.org>';
export const question = (headers = {}) => letter({ 'Message-ID': first, ...headers }, 'Where is my parcel?');
export const followUp = (headers = {}, text = 'Never mind.') =>
  letter({ Subject: 'Re: Help', 'In-Reply-To': first, References: first, ...headers }, text);

export const inAnHour = () => new Date(Date.now() + 3_600_000);

/** A daemon with its API and a relay. */
export async function startDesk(config: Parameters<typeof startApi>[0] = {}, options: SmtpOptions = {}) {
  const relay = await startSmtp(options);
  onTestFinished(() => relay.stop());
  const api = await startApi({ address: 'support@example.com', transport: relayAt(relay), ...config });
  return {
    ...api,
    relay,
    sent: () => Promise.all(relay.received.map(({ raw }) => decodeMessage(raw))),
    stateOf: async (id: string) => (await api.store.mail.get(id))?.state,
    /** Resolves once every conditional mail has been reviewed against all that is stored. */
    reviewed: async () => (await api.store.outboxOf().unreviewed(1)).length === 0,
  };
}
