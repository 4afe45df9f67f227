import { Counter, Histogram, Registry } from 'prom-client';
import type { Activity } from '../../outbound/services.js';
import { defaultAccount } from '../../store/scope.js';
import { publicName } from './labels.js';

const buckets = [0.005, 0.025, 0.1, 0.5, 1, 2.5, 10, 30, 60, 300, 1800];

/** Counts what this one daemon does from now on. */
export function countActivity(activity: Activity, sources: string[]): Registry {
  const registry = new Registry();
  const counter = (name: string, help: string, labelNames: string[]): Counter =>
    new Counter({ name: `mailyard_${name}_total`, help, labelNames, registers: [registry] });
  const histogram = (name: string, help: string, labelNames: string[] = []): Histogram =>
    new Histogram({ name: `mailyard_${name}_seconds`, help, labelNames, buckets, registers: [registry] });

  const accepted = counter('messages_accepted', 'New messages stored.', ['source']);
  const messages = counter('message_attempts', 'Attempts, by the state they led to.', ['source', 'route', 'state']);
  const mail = counter('mail_attempts', 'Attempts to send, by the state they led to.', ['origin', 'state']);
  const handling = histogram('message_attempt', 'Time to decode, route, handle and commit.', ['route']);
  const latency = histogram('message_latency', 'Time from being queued to being finished, with retries.');
  const sending = histogram('mail_attempt', 'Time to hand a mail to the transport.');

  const labels = new Map<string, string>();
  const label = (name = ''): string => {
    if (!labels.has(name)) labels.set(name, publicName(name));
    return labels.get(name) ?? '';
  };

  // The sources of named accounts share one label, since there may be thousands, each named after its owner.
  const sourceLabel = (source: string, account = defaultAccount): string =>
    account === defaultAccount ? label(source) : 'accounts';

  for (const source of sources) accepted.inc({ source: label(source) }, 0);
  activity.on('accepted', (source, count, account) => accepted.inc({ source: sourceLabel(source, account) }, count));
  activity.on('message', ({ source, account, runs, state, history, createdAt, updatedAt }, seconds) => {
    const route = label(runs[0]?.route);
    messages.inc({ source: sourceLabel(source, account), route, state });
    handling.observe({ route }, seconds);
    if (state === 'queued') return;
    const queuedAt = history.findLast(({ event }) => event === 'queued again')?.at ?? createdAt;
    latency.observe(Math.max(updatedAt - queuedAt, 0) / 1000);
  });
  activity.on('mail', ({ origin, state }, seconds) => {
    mail.inc({ origin, state });
    if (seconds !== undefined) sending.observe(seconds);
  });
  return registry;
}
