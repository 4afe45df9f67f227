import { execFileSync } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startDovecot } from '../test/support/dovecot.js';
import { startProxy } from '../test/support/proxy.js';
import { startSmtp } from '../test/support/smtp.js';
import { startApplication } from './application.js';
import type { Contestant, Usage } from './contestants.js';
import { checkPosts, checkReplies, message } from './corpus.js';
import { startSink } from './sink.js';

/** Resolves to the time of the event. A contestant that stalls ends the run. */
export async function timeOf(events: EventEmitter, name: string): Promise<number> {
  const [time] = await once(events, name, { signal: AbortSignal.timeout(300_000) });
  return time;
}

export interface Backlog {
  count: number;
  mailboxes: number;
  /** Milliseconds added to each round trip to the IMAP and SMTP servers. */
  delay: number;
  /** Send to a full SMTP server, which takes its share of the cores. */
  realSink?: boolean;
}

/** Mail waits in Dovecot. The time runs from the start of the process to the last reply. */
export async function drainBacklog(
  contestant: Contestant,
  { count, mailboxes, delay, realSink }: Backlog,
): Promise<Usage & { seconds: number }> {
  const events = new EventEmitter();
  let replies = 0;
  const dovecot = await startDovecot({ config: 'service imap-login {\n  process_limit = 500\n}' });
  const sink = await (realSink ? startSmtp : startSink)({
    onData: () => void (++replies === count && events.emit('last', performance.now())),
  });
  const direct = [dovecot.ports.imap, sink.port];
  const proxies = delay > 0 ? await Promise.all(direct.map((port) => startProxy(port, { delay }))) : [];
  const [imap, smtp] = delay > 0 ? proxies.map(({ port }) => port) : direct;
  const users = Array.from({ length: mailboxes }, (_, number) => `box${number}`);
  for (let number = 0; number < count; number++)
    dovecot.deliver(users[Math.floor((number * mailboxes) / count)]!, message(number));
  // Otherwise the system writes the mailbox out during the run, and holds up the contestant's own syncs.
  execFileSync('sync');

  const runner = await contestant({ users, pass: dovecot.password, imap: imap!, smtp: smtp! });
  const seconds = ((await timeOf(events, 'last')) - runner.startedAt) / 1000;
  const usage = await runner.usage();
  await runner.stop();
  await Promise.all([dovecot, sink, ...proxies].map((server) => server.stop()));
  await checkReplies(sink.received, count);
  return { ...usage, seconds };
}

/** Mail waits in Dovecot. The time runs from the start of the process until the application has the last message. */
export async function handOverBacklog(contestant: Contestant, count: number): Promise<Usage & { seconds: number }> {
  const events = new EventEmitter();
  const [dovecot, sink] = [await startDovecot(), await startSink({ onData() {} })];
  const application = await startApplication((posts) => posts === count && events.emit('last', performance.now()));
  for (let number = 0; number < count; number++) dovecot.deliver('box', message(number));
  execFileSync('sync');

  const ports = { imap: dovecot.ports.imap, smtp: sink.port };
  const runner = await contestant({ users: ['box'], pass: dovecot.password, ...ports, application: application.url });
  const seconds = ((await timeOf(events, 'last')) - runner.startedAt) / 1000;
  const usage = await runner.usage();
  await runner.stop();
  await Promise.all([dovecot, sink, application].map((server) => server.stop()));
  checkPosts(application.received, count);
  return { ...usage, seconds };
}

/** Resolves once the contestant watches an empty mailbox. The function that it gives measures and stops it. */
export async function leaveIdle(contestant: Contestant): Promise<() => Promise<Usage>> {
  const events = new EventEmitter();
  const [dovecot, sink, application] = [
    await startDovecot(),
    await startSink({ onData() {} }),
    await startApplication(() => {}),
  ];
  const proxy = await startProxy(dovecot.ports.imap, {
    onData: (from, chunk) => void (from === 'server' && chunk.includes('+ idling') && events.emit('idling')),
  });
  const ports = { imap: proxy.port, smtp: sink.port };
  const runner = await contestant({ users: ['box'], pass: dovecot.password, ...ports, application: application.url });
  await timeOf(events, 'idling');
  return async () => {
    const usage = await runner.usage();
    await runner.stop();
    await Promise.all([dovecot, sink, application, proxy].map((server) => server.stop()));
    return usage;
  };
}

export interface Idling {
  /** Milliseconds from the server's announcement of each message to its reply, in rising order. */
  latencies: number[];
  /** Milliseconds from each delivery to that announcement, in rising order. */
  serverDelays: number[];
  memory: number;
  /** The share of one core that the process and its Redis use with nothing to do. */
  load: number;
}

/** An idle daemon is left alone for a while, and then given one message at a time. */
export async function idle(contestant: Contestant, count: number): Promise<Idling> {
  const events = new EventEmitter();
  const dovecot = await startDovecot();
  const sink = await startSink({ onData: () => void events.emit('reply', performance.now()) });
  const proxy = await startProxy(dovecot.ports.imap, {
    onData(from, chunk) {
      if (from === 'server' && chunk.includes(' EXISTS')) events.emit('announced', performance.now());
      if (from === 'server' && chunk.includes('+ idling')) events.emit('idling', performance.now());
    },
  });
  const runner = await contestant({ users: ['box'], pass: dovecot.password, imap: proxy.port, smtp: sink.port });
  await timeOf(events, 'idling');

  await sleep(20_000);
  const before = await runner.usage();
  await sleep(20_000);
  const after = await runner.usage();

  const latencies: number[] = [];
  const serverDelays: number[] = [];
  for (let number = 0; number < count; number++) {
    const times = Promise.all(['announced', 'reply', 'idling'].map((name) => timeOf(events, name)));
    const delivered = performance.now();
    dovecot.deliver('box', message(number));
    const [announced, replied] = await times;
    serverDelays.push(announced! - delivered);
    latencies.push(replied! - announced!);
  }
  await runner.stop();
  await Promise.all([dovecot, sink, proxy].map((server) => server.stop()));
  await checkReplies(sink.received, count);
  const rising = (list: number[]): number[] => list.toSorted((one, other) => one - other);
  const load = (after.cpu + after.redisCpu - before.cpu - before.redisCpu) / 20_000;
  return { latencies: rising(latencies), serverDelays: rising(serverDelays), memory: after.memory, load };
}
