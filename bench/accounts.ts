import { loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../test/faults/site.js';
import type { Runner } from './contestants.js';
import { megabytes, percentile, round } from './figures.js';
import { type Fleet, now, startFleet } from './fleet.js';
import { timeOf } from './scenarios.js';

/** Longer than the default `pollInterval`, so that every mailbox is polled within it. */
const idleMs = 70_000;
const backlogPerAccount = 50;
const slowHandlerMs = 2000;

const secondsSince = (start: number): number => round((now() - start) / 1000, 1);

function report(name: string, figures: object): void {
  console.log(name, JSON.stringify({ ...figures, 'load average': round(loadavg()[0]!, 1) }));
}

async function addAll({ ids, add, call }: Fleet, daemon: Runner): Promise<object> {
  const [started, before] = [now(), await daemon.usage()];
  for (const id of ids) await add(id);
  const added = secondsSince(started);
  // A list of all accounts takes the daemon some work, so it is asked for seldom.
  const areWorking = async (): Promise<boolean> =>
    (await call('GET', '/accounts?state=working')).accounts.length === ids.length || sleep(500, false);
  await until('every account to work', areWorking);
  const cpu = (await daemon.usage()).cpu - before.cpu;
  return { 'added s': added, 'all working s': secondsSince(started), 'CPU s': round(cpu / 1000, 1) };
}

async function idle(daemons: Runner[]): Promise<object> {
  const usages = () => Promise.all(daemons.map((daemon) => daemon.usage()));
  const before = await usages();
  await sleep(idleMs);
  const after = await usages();
  const percent = (key: 'cpu' | 'redisCpu', index: number): number =>
    round((100 * (after[index]![key] - before[index]![key])) / idleMs, 1);
  return {
    MB: after.map(({ memory }) => megabytes(memory)),
    'peak MB': after.map(({ peakMemory }) => megabytes(peakMemory)),
    'CPU %': daemons.map((_, index) => percent('cpu', index)),
    'Redis CPU %': percent('redisCpu', 0),
  };
}

/** The clock starts when the server's EXISTS passes the proxy on its way to the daemon, and stops in the handler. */
async function latency({ watched, events, write }: Fleet): Promise<object> {
  const times: number[] = [];
  async function probe(id: string, index: number): Promise<void> {
    await sleep(100 * index);
    for (let count = 0; count < 20; count++) {
      const [noticed, ran] = await Promise.all([timeOf(events, `notice ${id}`), timeOf(events, `reply ${write(id)}`)]);
      times.push(ran - noticed);
      await sleep(100);
    }
  }
  await Promise.all(watched.map(probe));
  times.sort((one, other) => one - other);
  const at = (share: number): number => round(percentile(times, share));
  return { 'median ms': at(0.5), '95th percentile ms': at(0.95), 'worst ms': at(1) };
}

/** Resolves once a new daemon has been given its share, and no account has moved for five seconds. */
async function share({ holders }: Fleet): Promise<object> {
  const started = now();
  let last = { shares: '', at: started };
  await until('the daemons to share the accounts', async () => {
    const all = await holders();
    const shares = [...new Set(all)].map((id) => all.filter((holder) => holder === id).length);
    if (shares.join(' and ') !== last.shares) last = { shares: shares.join(' and '), at: now() };
    await sleep(250);
    return shares.length === 2 && all.every((id) => id && !id.startsWith('-')) && now() - last.at > 5000;
  });
  return { accounts: last.shares, 'after s': round((last.at - started) / 1000, 1) };
}

/** Each account gets a message just after the kill, beside 20 a second throughout. The clock stops at the last reply. */
async function failOver({ ids, write, replies }: Fleet, victim: Runner): Promise<object> {
  let turn = 0;
  const stream = setInterval(() => write(ids[(turn++ * 7) % ids.length]!), 50);
  await sleep(3000);
  const killed = now();
  await victim.stop('SIGKILL');
  const senders = ids.map(write);
  await until('every account to answer', () => senders.every((sender) => replies.has(sender)));
  clearInterval(stream);
  return { 'all have answered after s': secondsSince(killed) };
}

/** Throws unless each message has one reply, from its own account. A kill may repeat a delivery of that same reply. */
async function checkReplies({ asked, replies }: Fleet): Promise<object> {
  await until('every reply', () => replies.size === asked.size);
  let repeats = 0;
  for (const [sender, id] of asked) {
    const all = replies.get(sender)!;
    if (all.some(({ from, ranAt }) => from !== id || ranAt !== all[0]!.ranAt))
      throw new Error(`Wrong or different replies to ${sender}, who wrote to ${id}: ${JSON.stringify(all)}`);
    repeats += all.length - 1;
  }
  return { answered: asked.size, 'delivered again': repeats };
}

/** A further account finds the mailbox `heap` full, and works on it for as long as the others are timed. */
async function latencyBeside(fleet: Fleet, backlog: string[], delay: number): Promise<object> {
  const { replies, add, call, dovecot } = fleet;
  const answered = (): number => backlog.filter((sender) => replies.has(sender)).length;
  for (const sender of backlog) replies.delete(sender);
  const source = { auth: { user: 'heap', pass: dovecot.password }, backlog: 'all', after: 'keep' };
  await add(`heap${delay}`, { delay, source });
  await until('work on the backlog to begin', answered);
  const figures = { ...(await latency(fleet)), 'backlog answered meanwhile': answered() };
  await call('DELETE', `/accounts/heap${delay}?purge=true`);
  return figures;
}

/** Accounts are added to a running daemon. A second one joins, the first is killed, and the survivor meets a backlog. */
export async function manyAccounts(count: number): Promise<void> {
  const fleet = await startFleet(count);
  const first = await fleet.startDaemon();
  report(`${count} accounts`, await addAll(fleet, first));
  report('idle', await idle([first]));
  report('notice to handler', await latency(fleet));

  const second = await fleet.startDaemon();
  report('two daemons', await share(fleet));
  report('idle with two', await idle([first, second]));
  report('one killed', { ...(await failOver(fleet, first)), ...(await checkReplies(fleet)) });

  const backlog = Array.from({ length: count * backlogPerAccount }, () => fleet.write('heap'));
  for (const delay of [0, slowHandlerMs])
    report(`beside ${backlog.length} messages of ${delay} ms each`, await latencyBeside(fleet, backlog, delay));
  report('in the end', { 'peak MB': megabytes((await second.usage()).peakMemory) });
  await second.stop();
  await fleet.stop();
}
