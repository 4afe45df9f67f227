import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { openTransport } from '../../src/outbound/transports/index.js';
import { transport as transportSettings } from '../../src/outbound/transports/settings.js';
import { relayAt } from '../support/daemon.js';
import { startProxy } from '../support/proxy.js';
import { type SmtpOptions, startSmtp } from '../support/smtp.js';

export const hello = { to: 'ann@example.org', subject: 'Hello', text: 'Hi' };

/** A relay for one test, behind a proxy that keeps all that clients say. It hangs up on any mention of `poison@`. */
export async function startRelay(options: SmtpOptions = {}) {
  const relay = await startSmtp(options);
  let heard = '';
  const proxy = await startProxy(relay.port, {
    onData(from, chunk) {
      if (from === 'client') heard += chunk.toString();
    },
    answer: (chunk) => (chunk.includes('<poison@') ? '421 4.3.0 Internal error, closing\r\n' : undefined),
  });
  onTestFinished(async () => void (await Promise.all([proxy.stop(), relay.stop()])));
  return {
    port: proxy.port,
    proxy,
    received: relay.received,
    heard: () => heard,
    count: (command: string) => heard.split(command).length - 1,
  };
}

/** The SMTP transport by itself, with no daemon. */
export async function transportTo(relay: { port: number }, settings: object = {}) {
  const parsed = transportSettings.parse({ ...relayAt(relay), ...settings });
  const transport = await openTransport(parsed, undefined!, { address: 'postoffice@example.com' });
  onTestFinished(() => transport.close());
  const transmission = {
    from: 'postoffice@example.com',
    to: ['ann@example.org'],
    raw: Buffer.from('Subject: Hello\r\n\r\nHi\r\n'),
    log: pino({ enabled: false }),
  };
  return {
    check: transport.check,
    send: (given: Partial<typeof transmission> = {}) => transport.send({ ...transmission, ...given }),
  };
}
