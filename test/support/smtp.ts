import { once } from 'node:events';
import type { Socket } from 'node:net';
import { SMTPServer, type SMTPServerOptions } from 'smtp-server';
import { certificates } from './certificates.js';
import { freePort } from './ports.js';

export interface Received {
  /** The envelope sender; '' for the null sender. */
  from: string;
  to: string[];
  raw: Buffer;
  /** Who had logged in, under `anyUser`. */
  user?: string;
}

/** A whole SMTP answer, such as '451 4.7.1 Try later' or '250 Ok 0100-abc'. Nothing means a plain 250. */
type Answer = string | undefined | Promise<string | undefined>;

export interface SmtpOptions {
  port?: number;
  /** Demands this login. It is read at each attempt, so a test may change it. */
  auth?: { user: string; pass: string };
  /** Lets every user name log in with the password of `auth`. */
  anyUser?: boolean;
  /** 'none' by default. Clients must trust `certificates().ca`. */
  tls?: 'implicit' | 'starttls' | 'none';
  /** Further options of smtp-server, such as `hideSMTPUTF8` or `maxClients`. */
  server?: SMTPServerOptions;
  onSender?(address: string): Answer;
  onRecipient?(address: string): Answer;
  /** Mail enters `received` only when this answers 2xx. */
  onData?(mail: Received): Answer;
}

export interface TestSmtp {
  port: number;
  received: Received[];
  /** Stops listening and cuts every connection. */
  stop(): Promise<void>;
}

/** An SMTP server that keeps what it is sent. */
export async function startSmtp(options: SmtpOptions = {}): Promise<TestSmtp> {
  const { tls = 'none', auth } = options;
  const port = options.port ?? (await freePort());
  const received: Received[] = [];

  const server = new SMTPServer({
    ...(tls === 'none' ? {} : { key: certificates().key, cert: certificates().cert }),
    secure: tls === 'implicit',
    disabledCommands: [...(tls === 'starttls' ? [] : ['STARTTLS']), ...(auth ? [] : ['AUTH'])],
    authOptional: !auth,
    allowInsecureAuth: tls === 'none',
    disableReverseLookup: true,
    closeTimeout: 1,
    ...options.server,
    onAuth({ username, password }, _session, done) {
      if ((options.anyUser || username === auth?.user) && password === auth?.pass) done(null, { user: username });
      else done(refusal('535 5.7.8 Wrong user or password'));
    },
    async onMailFrom({ address }, _session, done) {
      done(refusal(await options.onSender?.(address)));
    },
    async onRcptTo({ address }, _session, done) {
      done(refusal(await options.onRecipient?.(address)));
    },
    async onData(stream, { envelope, user }, done) {
      const from = envelope.mailFrom ? envelope.mailFrom.address : '';
      const to = envelope.rcptTo.map(({ address }) => address);
      const chunks: Buffer[] = [];
      // A connection that is cut before the final dot never ends its stream.
      await new Promise((resolve) =>
        stream
          .on('data', (chunk) => chunks.push(chunk))
          .on('error', () => {})
          .on('end', resolve),
      );
      const raw = Buffer.concat(chunks);
      const answer = await options.onData?.({ from, to, raw });
      const error = refusal(answer);
      if (!error) received.push({ from, to, raw, ...(options.anyUser && { user }) });
      done(error, answer?.slice(4));
    },
  });
  // Tests cut connections on purpose.
  server.on('error', () => {});

  const sockets = new Set<Socket>();
  server.server.on('connection', (socket: Socket) => {
    sockets.add(socket.setNoDelay().once('close', () => sockets.delete(socket)));
  });
  server.listen(port, '127.0.0.1');
  await once(server.server, 'listening');

  return {
    port,
    received,
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

function refusal(answer: string | undefined): Error | null {
  if (!answer || answer.startsWith('2')) return null;
  return Object.assign(new Error(answer.slice(4)), { responseCode: Number(answer.slice(0, 3)) });
}
