import { z } from 'zod';
import { count, delay, domain, host, optionalSetting, port, setting, sharedSecret, tlsMode } from '../base/fields.js';
import type { SettingsOf } from '../base/settings.js';
import { graphFields, withGraphLogin } from '../oauth/graph/settings.js';
import { serverFields, withPortAndTls } from '../oauth/server-fields.js';

/** Where the mailbox ended when its owner connected it, as `findEnd` gives it. A first run leaves out nothing later. */
const connectedAt = z.string().max(200).optional();

const folderFields = {
  folder: z.string().min(1).default('INBOX'),
  after: z
    .union([z.enum(['seen', 'keep', 'delete']), z.strictObject({ move: z.string().min(1) })], {
      error: "write 'seen', 'keep', 'delete' or { move: 'Folder' }",
    })
    .default('seen'),
  backlog: z.enum(['unseen', 'all', 'none']).optional(),
  connectedAt,
  pollInterval: delay.prefault('1m'),
  /** The longest that the server may stay silent in the middle of a command. */
  timeout: delay.prefault('30s'),
};

const imap = z
  .strictObject({
    type: z.literal('imap'),
    ...serverFields,
    ...folderFields,
  })
  .transform((source) => withPortAndTls(source, { implicit: 993, plain: 143 }));

const graph = z
  .strictObject({ type: z.literal('graph'), ...graphFields, ...folderFields })
  .transform((source) => withGraphLogin(source, [source.after === 'keep' ? 'Mail.Read' : 'Mail.ReadWrite']));

const pop3 = z
  .strictObject({
    type: z.literal('pop3'),
    ...serverFields,
    after: z.enum(['keep', 'delete']).default('keep'),
    backlog: z.enum(['all', 'none']).optional(),
    connectedAt,
    pollInterval: delay.prefault('1m'),
    timeout: delay.prefault('30s'),
  })
  .transform((source) => withPortAndTls(source, { implicit: 995, plain: 110 }));

const maildir = z.strictObject({
  type: z.literal('maildir'),
  path: setting,
  /** 'seen' moves a stored message to cur/. 'keep' changes nothing in the Maildir. */
  after: z.enum(['seen', 'keep']).default('seen'),
  /** 'unseen' takes new/, and leaves what cur/ holds. */
  backlog: z.enum(['unseen', 'all', 'none']).optional(),
  pollInterval: delay.prefault('1m'),
});

const domainsError = "list the domains that mail is accepted for, such as ['example.com']";

const listener = z
  .strictObject({
    type: z.enum(['smtp', 'lmtp']),
    host: host.default('127.0.0.1'),
    port: port.optional(),
    /** Mail for any other domain is refused. */
    domains: z.array(domain, domainsError).min(1, domainsError),
    /** Unset, STARTTLS is offered when there is a certificate but not required, as RFC 3207 asks of a public server. */
    tls: tlsMode.optional(),
    /** The certificate chain and its private key: PEM text, or the paths of PEM files. */
    cert: optionalSetting,
    key: optionalSetting,
    maxConnections: count.default(200),
  })
  .superRefine(({ tls, cert, key }, context) => {
    const isNeeded = tls !== 'none' && (tls || cert || key);
    for (const [name, pem] of Object.entries({ cert, key })) {
      const message = "is missing: TLS needs both 'cert' and 'key'. Give them, or set tls to 'none'";
      if (isNeeded && !pem) context.addIssue({ code: 'custom', path: [name], message });
    }
  })
  .transform((source) => {
    const port = source.port ?? (source.type === 'lmtp' ? 24 : source.tls === 'implicit' ? 465 : 25);
    const unset = !source.cert ? ('none' as const) : port === 465 ? ('implicit' as const) : ('offered' as const);
    return { ...source, port, tls: source.tls ?? unset };
  });

const http = z.discriminatedUnion(
  'format',
  [
    z.strictObject({
      type: z.literal('http'),
      format: z.enum(['raw', 'sendgrid', 'postmark']),
      /** The sender gives it as a Bearer token, or as the password of Basic authentication. */
      token: sharedSecret,
    }),
    z.strictObject({
      type: z.literal('http'),
      format: z.literal('mailgun'),
      /** The account's HTTP webhook signing key. */
      signingKey: sharedSecret,
    }),
  ],
  "must be 'raw', 'sendgrid', 'mailgun' or 'postmark'",
);

export const source = z.discriminatedUnion('type', [imap, pop3, graph, maildir, listener, http]);

const sourceName = z.string().regex(/^[\w.@+-]+$/, 'name a source with letters, digits and . @ + - _ only');

export const fetchKeys = {
  sources: z.record(sourceName, source).default({}),
  /** Reads what people send from their own clients, in this IMAP or Graph source's Sent folder or in the one that is named. */
  watchSent: z.strictObject({ source: setting, folder: z.string().min(1).optional() }).optional(),
};

/** What only the source that `watchSent` adds has. */
export interface SentWatch {
  /** The source whose login it uses. */
  source: string;
  /** The folders of that mailbox that other sources read. */
  fetchedFolders: string[];
}

export type SourcesSettings = SettingsOf<typeof fetchKeys>;
export type ImapSettings = z.output<typeof imap> & { sent?: SentWatch };
export type GraphSourceSettings = z.output<typeof graph> & { sent?: SentWatch };
export type Pop3Settings = z.output<typeof pop3>;
export type MaildirSettings = z.output<typeof maildir>;
export type ListenerSettings = z.output<typeof listener>;
export type HttpSourceSettings = z.output<typeof http>;
export type SourceSettings = z.output<typeof source>;
