import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { MailyardError } from '../../src/base/errors.js';
import { ShareFullError, StoreUnavailableError } from '../../src/base/errors.js';
import { identify } from '../../src/message/identity.js';
import { imapMailbox } from '../../src/sources/imap/index.js';
import { maildirMailbox } from '../../src/sources/maildir/index.js';
import { pop3Mailbox } from '../../src/sources/pop3/index.js';
import { source } from '../../src/sources/settings.js';
import { Sleeper } from '../../src/sources/sleeper.js';
import type { Arrival, Mailbox, MailboxContext } from '../../src/sources/source.js';
import type { TestDovecot } from '../support/dovecot.js';
import { type ProxyOptions, startProxy } from '../support/proxy.js';
import { type Meddling, startMeddler } from './meddler.js';

export function mail(subject: string | number, body = 'Hello.'): string {
  return `From: ann@example.org\r\nTo: postoffice@example.com\r\nSubject: ${subject}\r\n\r\n${body}\r\n`;
}

/** A message that has a Message-ID, made of its subject. */
export function dated(subject: string | number, body?: string): string {
  return `Message-ID: <${encodeURIComponent(subject)}@example.org>\r\n${mail(subject, body)}`;
}

export function filler(bytes: number): string {
  return `${'x'.repeat(98)}\r\n`.repeat(bytes / 100);
}

export function numbers(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${index + 1}`);
}

export function subjectOf(raw: Buffer | string): string {
  return /^Subject: (.*)/m.exec(raw.toString('latin1'))![1]!;
}

export function mailboxFor(input: object): Mailbox {
  const settings = source.parse(input);
  if (settings.type === 'imap') return imapMailbox(settings);
  if (settings.type === 'pop3') return pop3Mailbox(settings);
  if (settings.type === 'maildir') return maildirMailbox(settings);
  throw new Error('This source is not a mailbox.');
}

let users = 0;

/** A new, empty account. */
export function account(dovecot: TestDovecot, type: 'imap' | 'pop3') {
  const user = `user${++users}`;
  const auth = { user, pass: dovecot.password };
  return {
    user,
    mailbox: (settings: object = {}) =>
      mailboxFor({ type, host: '127.0.0.1', port: dovecot.ports[type], tls: 'none', auth, ...settings }),
    deliver: (raw: Buffer | string, options?: { folder?: string; seen?: boolean }) =>
      dovecot.deliver(user, raw, options),
    /** Each message as its subject and flags. */
    contents: async (folder?: string) =>
      (await dovecot.list(user, folder)).map(({ raw, flags }) => [subjectOf(raw), ...flags].join(' ')),
    meddler: (meddling: Meddling) => startMeddler(dovecot.ports[type], meddling),
    async proxy(options?: ProxyOptions) {
      const proxy = await startProxy(dovecot.ports[type], options);
      onTestFinished(() => proxy.stop());
      return proxy;
    },
  };
}

/** The daemon's side of a source, in memory. It does not drop duplicates, so that tests see every one. */
export class MemoryStore {
  readonly batches: Buffer[][] = [];
  readonly arrivals: Arrival[] = [];
  readonly fields = new Map<string, string>();
  readonly oversize = new Map<string, number>();
  readonly logs: string[] = [];
  /** The reason for each message that is set apart, by its key. */
  readonly apart = new Map<string, string>();
  maxSize = 2 ** 26;
  knownFor = 365 * 86_400_000;
  refetchRequests = 0;
  hasStandby = false;
  warning: string | undefined;
  syncs = 0;
  away = false;
  /** For how many more messages each of these senders has room. */
  readonly room = new Map<string, number>();
  readonly refused: string[] = [];
  /** Runs inside `accept`, before the batch counts as stored. */
  onAccept: (() => unknown) | undefined;

  get subjects(): string[] {
    return this.batches.flat().map(subjectOf);
  }

  once(mailbox: Mailbox, signal = new AbortController().signal): Promise<void> {
    return mailbox.run(this.#context(signal, true));
  }

  /** Runs the mailbox until the test ends, and resolves after its first sync. */
  async follow(mailbox: Mailbox): Promise<{ ended: Promise<void>; stop(): Promise<void> }> {
    const controller = new AbortController();
    const context = this.#context(controller.signal, false);
    let ended!: Promise<void>;
    await new Promise<void>((resolve, reject) => {
      const synced = (warning?: MailyardError) => {
        context.synced(warning);
        resolve();
      };
      ended = mailbox.run({ ...context, synced });
      ended.catch(reject);
    });
    const stop = () => {
      controller.abort();
      return ended;
    };
    onTestFinished(() => stop().catch(() => {}));
    return { ended, stop };
  }

  #takeRoom({ raw }: Arrival): boolean {
    const sender = this.room.size > 0 ? identify(raw).author : '';
    const room = this.room.get(sender);
    if (room === 0) this.refused.push(subjectOf(raw));
    if (room) this.room.set(sender, room - 1);
    return room !== 0;
  }

  #context(signal: AbortSignal, once: boolean): MailboxContext {
    const { fields } = this;
    return {
      signal,
      once,
      errands: {
        sleeper: new Sleeper(),
        isDue: false,
        isLooking: false,
        read: async () => false,
        endLook: async () => {},
        act: async () => {},
      },
      maxSize: this.maxSize,
      knownFor: this.knownFor,
      log: pino({}, { write: (line) => this.logs.push(JSON.parse(line).msg) }),
      accept: async (arrivals) => {
        await this.onAccept?.();
        if (this.away) throw new StoreUnavailableError('The store is away.');
        const refused = arrivals.flatMap((arrival, index) => (this.#takeRoom(arrival) ? [] : [index]));
        const stored = arrivals.filter((_, index) => !refused.includes(index));
        this.arrivals.push(...stored);
        this.batches.push(stored.map(({ raw }) => raw));
        if (refused.length > 0) throw new ShareFullError(refused);
      },
      senderOf: ({ raw }) => identify(raw).author,
      formerPositions: async function* () {
        yield new Map(fields);
      },
      position: {
        read: async () => new Map(this.fields),
        write: async (changes) => {
          for (const [field, value] of Object.entries(changes)) {
            if (value === null) this.fields.delete(field);
            else this.fields.set(field, value);
          }
        },
      },
      tooLarge: async (place, size) => void this.oversize.set(place, size),
      setApart: async ({ key, place, reason }) => void this.apart.set(key, `${place}: ${reason}`),
      recovered: async (key) => void this.apart.delete(key),
      refetchRequests: async () => this.refetchRequests,
      mayRemove: async () => true,
      hasStandby: () => this.hasStandby,
      synced: (warning) => {
        this.syncs++;
        this.warning = warning?.message;
      },
    };
  }
}
