import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { type Advice, errorText } from '../base/errors.js';
import { backoff, pause, settlesWithin } from '../base/time.js';
import { Registry } from './accounts/registry.js';
import { AccountStates } from './accounts/states.js';
import { ApiTokens } from './api-tokens.js';
import { Bodies } from './bodies/index.js';
import { Budget } from './budget.js';
import { Conversations } from './conversations.js';
import { type DaemonInfo, listDaemons } from './leases/heartbeat.js';
import { Sources } from './leases/sources.js';
import { Loops } from './loops/index.js';
import { Outbox } from './outbox.js';
import { Provenance } from './provenance/index.js';
import { JobQueue } from './queue/job-queue.js';
import { RouteLines } from './queue/route-lines.js';
import { TurnQueue } from './queue/turn-queue.js';
import { Commits } from './records/commits.js';
import { Deliveries } from './records/deliveries.js';
import { MailStore } from './records/mail.js';
import { MessageStore } from './records/messages.js';
import { formatVersion } from './records/record.js';
import { Connection } from './redis/connection.js';
import { RedisLog } from './redis/log.js';
import { PrivateRedis } from './redis/private-redis.js';
import { checkServer } from './redis/server-checks.js';
import type { GrantStore } from './refresh-tokens.js';
import { defaultAccount } from './scope.js';
import { Sealer } from './sealer.js';
import { SentCopies } from './sent-copies.js';
import type { Retention, StoreSettings } from './settings.js';
import { Suppressions } from './suppressions.js';
import { Threads } from './threads.js';
import { TransportState } from './transport.js';
import { checkFormat, upgradeFormat } from './upgrade/format.js';
import { fillOutbox } from './upgrade/outbox.js';

/** What happened in one hour, under keys such as `message:handled` and `mail:sent`. `…:queued` counts arrivals. */
export interface Hour {
  start: number;
  counts: Record<string, number>;
}

export interface OpenOptions {
  log?: Logger;
  /** Opens the store without writing to it. Otherwise, opening an older store upgrades its format. */
  readOnly?: boolean;
  /** Only a daemon prunes. */
  isDaemon?: boolean;
}

/** What one account has to itself. */
export interface AccountStore extends GrantStore {
  threads: Threads;
  suppressions: Suppressions;
  sources: Sources;
  sentCopies: SentCopies;
}

const hour = 3_600_000;

const bytesInRedis = ({ bodies, retention }: StoreSettings): number =>
  (bodies?.type ?? 'redis') === 'redis' ? retention.size : 0;

/** All that Mailyard keeps. Its methods reject with a StoreUnavailableError while Redis is away. */
export class Store {
  readonly messages: MessageStore;
  readonly mail: MailStore;
  readonly commits: Commits;
  readonly deliveries: Deliveries;
  readonly bodies: Bodies;
  readonly conversations: Conversations;
  readonly provenance: Provenance;
  readonly budget: Budget;
  readonly loops: Loops;
  readonly lines: RouteLines;
  readonly sealer: Sealer;
  readonly registry: Registry;
  readonly accountStates: AccountStates;
  readonly apiTokens: ApiTokens;
  readonly redisLog: RedisLog;
  /** Ways in which this Redis might lose mail. */
  warnings: Advice[] = [];
  private readonly configured: Retention;
  readonly #closing = new AbortController();
  /** Whether the store is still of a format that an older release can open. */
  #isOlder = false;
  #reviving?: Promise<unknown>;
  #closed?: Promise<void>;

  private constructor(
    readonly connection: Connection,
    settings: StoreSettings,
    prunes: boolean,
    private readonly server?: PrivateRedis,
  ) {
    this.configured = settings.retention;
    this.budget = new Budget(connection, settings.retention);
    this.loops = new Loops(connection);
    setMaxListeners(0, this.#closing.signal);
    this.bodies = new Bodies(connection, settings, this.#closing.signal);
    const context = { connection, bodies: this.bodies, loops: this.loops, retention: this.budget.retention, prunes };
    this.mail = new MailStore(context, new TurnQueue(connection));
    this.messages = new MessageStore(context, new JobQueue(connection), this.mail.turns);
    this.commits = new Commits(context, this.messages, this.mail);
    this.deliveries = new Deliveries(connection, this.messages.queue);
    this.conversations = new Conversations(connection, this.messages, this.mail);
    this.lines = new RouteLines(connection, this.messages);
    this.sealer = new Sealer(settings);
    this.registry = new Registry(connection, this.sealer);
    this.accountStates = new AccountStates(connection, this.messages.queue);
    this.apiTokens = new ApiTokens(connection);
    this.redisLog = new RedisLog(connection, server?.folder);
    this.provenance = new Provenance(this, settings);
  }

  /** Aborts when the store closes. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** For how many milliseconds a message is known as a duplicate. */
  get knownFor(): number {
    return this.configured.identity;
  }

  /** With no `redis` setting this joins the private Redis, starting it if need be. */
  static async open(settings: StoreSettings, options: OpenOptions = {}): Promise<Store> {
    const { log } = options;
    const server = settings.redis
      ? undefined
      : new PrivateRedis(settings.dataDir, bytesInRedis(settings), log?.warn.bind(log));
    const connection = new Connection(settings.redis ?? { url: server?.socket ?? '', prefix: 'mailyard' });
    await (server ? server.join(() => connection.open()) : connection.open()).catch(async (error) => {
      await server?.leave(connection.client);
      throw error;
    });
    const store = new Store(connection, settings, options.isDaemon ?? false, server);
    try {
      await store.#prepare(options);
    } catch (error) {
      await store.close();
      throw error;
    }
    void store.#watch(log);
    return store;
  }

  async #prepare(options: OpenOptions): Promise<void> {
    const { connection } = this;
    const format = await checkFormat(connection);
    this.warnings = await checkServer(connection, this.bodies.areInRedis ? this.configured.size : 0);
    if (!this.server) await this.budget.fitToMemory();
    await connection.run(() => Promise.all([this.messages.queue.ready(), this.mail.turns.ready()]));
    if (options.readOnly) this.#isOlder = format !== undefined && format < formatVersion;
    else await upgradeFormat(connection, format).then(() => fillOutbox(connection));
    await this.provenance.check(options);
  }

  /** Logs each outage once, and brings a private Redis back. */
  async #watch(log?: Logger): Promise<void> {
    const { client } = this.connection;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      if (client.status === 'ready') await new Promise((resolve) => client.once('close', resolve));
      if (signal.aborted) return;
      log?.error('the store is away; mail waits where it is until it is back');
      for (let failures = 0; client.status !== 'ready' && !signal.aborted; ) {
        this.#reviving = this.server
          ?.join(async () => {}, signal)
          .catch((error) => {
            failures++;
            log?.error({ reason: errorText(error) }, 'no private Redis');
          });
        await this.#reviving;
        await pause(failures > 0 ? backoff(failures, 500, 10_000) : 250, signal);
      }
      if (!signal.aborted) log?.info('the store is back');
    }
  }

  of(account = defaultAccount): AccountStore {
    const { connection, mail, messages, loops, sealer } = this;
    return {
      account,
      connection,
      sealer: sealer.canSeal && !this.#isOlder ? sealer : undefined,
      threads: new Threads(connection, mail, messages, loops, account),
      suppressions: new Suppressions(connection, account),
      sources: new Sources(connection, account),
      sentCopies: new SentCopies(connection, mail, account),
    };
  }

  outboxOf(account = defaultAccount, transportOwner = account): Outbox {
    return new Outbox(this.connection, this.mail, account, transportOwner);
  }

  transportOf(owner = defaultAccount): TransportState {
    return new TransportState(this.connection, owner);
  }

  /** Whether, at one instant, no message is in hand or due by the given time, and no mail of these accounts is. */
  async isDrained(dueBy: number, { messages = true, accounts = [defaultAccount] } = {}): Promise<boolean> {
    const { queue } = this.messages;
    const time = (): number => Math.max(dueBy, queue.putBackUntil);
    const asked = time();
    const work = await this.connection.script('countDueWork', asked, messages ? queue.keyPrefix : '', ...accounts);
    return work === 0 && asked === time();
  }

  /** Whether a paused source of this account should try again. */
  async hasRoom(account?: string): Promise<boolean> {
    return (await this.budget.hasRoom(account)) && this.bodies.health.canWrite;
  }

  /** The last 24 hours, oldest first. */
  activity(): Promise<Hour[]> {
    const now = Math.floor(Date.now() / hour);
    const read = async (number: number): Promise<Hour> => {
      const counts = await this.connection.run((client) => client.hgetall(this.connection.key(`hour:${number}`)));
      const entries = Object.entries(counts).map(([event, count]) => [event, Number(count)]);
      return { start: number * hour, counts: Object.fromEntries(entries) };
    };
    return Promise.all(Array.from({ length: 24 }, (_, index) => read(now - 23 + index)));
  }

  daemons(): Promise<DaemonInfo[]> {
    return listDaemons(this.connection);
  }

  /** For a process that is stopping: from now on, nothing waits long for a silent Redis. */
  hurry(): void {
    void this.connection.hurry(this.#closing.signal);
  }

  close(): Promise<void> {
    this.#closed ??= this.#close();
    return this.#closed;
  }

  async #close(): Promise<void> {
    this.#closing.abort();
    await this.#reviving;
    await settlesWithin(500, Promise.all([this.messages.queue.close(), this.mail.turns.close()]));
    if (this.server) await this.server.leave(this.connection.client, { compact: !this.bodies.areInRedis });
    else this.connection.client.disconnect();
  }
}
