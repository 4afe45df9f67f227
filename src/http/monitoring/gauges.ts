import { Counter, Gauge, Registry } from 'prom-client';
import { roles } from '../../base/part.js';
import { publicName } from './labels.js';
import type { Status } from './report.js';

type Sample = [labels: Record<string, string>, value: number];
type Reading = [name: string, help: string, samples: Sample[] | number];

const byState = (counts: Record<string, number>): Sample[] =>
  Object.entries(counts).map(([state, count]) => [{ state }, count]);

function readingsOf({
  ready,
  accounts,
  sources,
  messages,
  mail,
  refusedActions,
  queues,
  transport,
  usage,
  daemons,
}: Status): Reading[] {
  const backlogs = Object.entries(queues);
  const depths = backlogs.flatMap(([queue, backlog]) =>
    (['due', 'active', 'later'] as const).map((phase): Sample => [{ queue, phase }, backlog[phase]]),
  );
  const health = sources.map(({ name, healthy }): Sample => [{ source: publicName(name) }, Number(healthy)]);
  const syncs = sources
    .filter(({ listens }) => !listens)
    .map(({ name, syncedAt = 0 }): Sample => [{ source: publicName(name) }, syncedAt / 1000]);
  const lags = backlogs.map(([queue, { lag }]): Sample => [{ queue }, lag / 1000]);
  const stalls = backlogs.map(([queue, { stall }]): Sample => [{ queue }, Number(stall !== undefined)]);
  const daemonsByRole = roles.map(
    (role): Sample => [{ role }, daemons.filter((each) => each.roles.includes(role)).length],
  );
  return [
    ['ready', '0 when mail waits anywhere and makes no progress.', Number(ready)],
    ['accounts', 'Accounts in each state.', byState(accounts ?? {})],
    ['source_healthy', '0 when the last sync is too old, or the source needs a person.', health],
    ['source_last_sync_timestamp_seconds', 'When the source last synced; 0 for never.', syncs],
    ['stored_messages', 'Messages in the store.', byState(messages)],
    ['stored_mail', 'Outbound mail in the store.', byState(mail)],
    ['queue_depth', 'Work that is due, active, or waiting for a later time.', depths],
    ['queue_lag_seconds', 'For how long the work at the front has been due.', lags],
    ['queue_stalled', '1 when work waits in the queue and makes no progress.', stalls],
    [
      'conditional_wait_seconds',
      'For how long due mail has waited to be checked for an answer.',
      (queues.outbound.uncleared?.waitedFor ?? 0) / 1000,
    ],
    ['refused_actions', 'Accounts in which a flag or a move was refused within the last day.', refusedActions],
    [
      'transport_paused',
      '1 while a fault of the relay or the account holds all mail.',
      Number(transport.pause !== undefined),
    ],
    ['transport_rate_limit', 'The setting transport.rateLimit.max; 0 for none.', transport.rateLimit?.max ?? 0],
    ['transport_rate_limit_used', 'Mail that counts against the rate limit now.', transport.rateLimit?.used ?? 0],
    ['store_used_bytes', 'All messages and mail.', usage.bytes],
    [
      'store_pinned_bytes',
      "Queued and failed messages and mail, and threads' data, which are never pruned.",
      usage.pinned,
    ],
    ['store_budget_bytes', 'The setting retention.size.', usage.budget],
    ['daemons', 'Living daemons.', daemonsByRole],
  ];
}

/** prom-client's default metrics start monitors that outlive a stopped daemon, so the three that matter are set here. */
function addProcess(registry: Registry): void {
  const of = (name: string, help: string): { name: string; help: string; registers: Registry[] } => ({
    name: `process_${name}`,
    help,
    registers: [registry],
  });
  const { user, system } = process.cpuUsage();
  new Counter(of('cpu_seconds_total', 'User and system time.')).inc((user + system) / 1e6);
  new Gauge(of('resident_memory_bytes', 'Resident memory.')).set(process.memoryUsage.rss());
  new Gauge(of('start_time_seconds', 'When the process started.')).set(Math.round(performance.timeOrigin / 1000));
}

/**
 * The gauges of one scrape. Without a status, the store's gauges are left out, since stale or zero values would
 * mislead.
 */
export function gaugesOf(status: Status | undefined): Registry {
  const registry = new Registry();
  const up: Reading = ['store_up', '1 when the store answered this scrape.', Number(status !== undefined)];
  for (const [name, help, value] of [up, ...(status ? readingsOf(status) : [])]) {
    const samples: Sample[] = typeof value === 'number' ? [[{}, value]] : value;
    if (!samples[0]) continue;
    const labelNames = Object.keys(samples[0][0]);
    const gauge = new Gauge({ name: `mailyard_${name}`, help, labelNames, registers: [registry] });
    for (const [labels, sample] of samples) gauge.set(labels, sample);
  }
  addProcess(registry);
  return registry;
}
