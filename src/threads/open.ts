import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { maxLocalPartOctets, splitAddress, wireAddress, withTag } from '../base/address.js';
import { InputError } from '../base/errors.js';
import { duration } from '../base/fields.js';
import type { NewReplyToken, ReplyToken, ThreadEntry, ThreadState, ThreadStore } from '../store/records/reply-token.js';
import { type Asker, checkAccess } from './access.js';
import { type AccountAddresses, aliasOf } from './people.js';
import { newToken, tokenReference } from './token.js';

const defaultLifetime = 90 * 86_400_000;
const maxDataBytes = 64 * 1024;

/** The data is copied through JSON, so that it has the form in which it will be read back. */
const data = z.unknown().transform((value, context): unknown => {
  try {
    const json = JSON.stringify(value ?? null);
    if (Buffer.byteLength(json) <= maxDataBytes) return JSON.parse(json);
  } catch {}
  context.addIssue({
    code: 'custom',
    message: 'must be JSON of at most 64KB. Put an id here, and keep the rest in your own database.',
  });
  return z.NEVER;
});

export const threadSchema = z.strictObject({
  id: z
    .string()
    .regex(/^[\w-]{1,64}$/, 'use at most 64 letters, digits, dashes and underscores')
    .optional(),
  name: z.string().min(1).max(200).optional(),
  data: data.optional(),
  expires: duration.optional(),
  once: z.boolean().optional(),
});

export type ThreadRequest = z.output<typeof threadSchema>;

/** What a mail must carry for its answers to find their thread. */
export interface ReplyHeaders {
  /** Which of our addresses the thread's mail leaves from. */
  address: string;
  replyTo: string;
  /** The ids that start References. The first is the same for the whole thread, so that mail clients group it. */
  references: string[];
}

export function ownDomain({ address }: { address: string }): string {
  return splitAddress(wireAddress(address)).domain;
}

export function replyHeadersOf({ token, threadId, alias }: ReplyToken, account: AccountAddresses): ReplyHeaders {
  const address = (alias && aliasOf(alias, account)) || account.address;
  const replyTo = withTag(address, token, account.tagSeparator);
  const excess = Buffer.byteLength(splitAddress(replyTo).local) - maxLocalPartOctets;
  if (excess > 0) {
    const problem = `a reply address would have more than ${maxLocalPartOctets} octets before the @`;
    throw new InputError(
      'thread',
      `${problem}. Make the configured ${address === account.address ? "'address'" : `alias ${address}`} ${excess} shorter.`,
    );
  }
  const domain = ownDomain(account);
  return { address, replyTo, references: [`<${threadId}.thread@${domain}>`, tokenReference(token, domain)] };
}

/** The mail that will carry a token. */
export interface Carrier {
  recipients: string[];
  messageId?: string;
  sendAt?: Date;
  /** The alias that the mail is sent from. A new thread keeps using it. */
  alias?: string;
}

export interface OpenedThread extends ReplyHeaders {
  replyToken: NewReplyToken;
  /** What the thread holds so far. Absent when it is new. */
  state?: ThreadState;
  /** What the token adds to it. */
  entry: ThreadEntry;
}

/**
 * Makes a token, which is valid once it is stored. Fields that the request omits are inherited from a token of the same
 * name: the one being answered, or else the thread's first or current token.
 */
export async function openThread(
  request: ThreadRequest,
  asker: Asker,
  { sendAt, alias, ...carrier }: Carrier,
  account: AccountAddresses,
  threads: Pick<ThreadStore, 'findThread' | 'findToken'>,
): Promise<OpenedThread> {
  const { answering } = asker;
  const id = request.id ?? answering?.threadId;
  const isAnswer = !id || answering?.threadId === id;
  const earlier = !id || isAnswer ? answering : await threads.findThread(id);
  const name = request.name ?? earlier?.name;
  if (!name && id) throw new InputError('thread.id', `there is no thread '${id}'. Add 'name' to open it.`);
  if (!name) throw new InputError('thread', "give 'name' to open a thread, or 'id' to add to one");

  const state = earlier?.threadState;
  const currentToken = state?.currentToken;
  const current = currentToken && currentToken !== earlier?.token ? await threads.findToken(currentToken) : undefined;
  const model = [earlier, current].find((token) => token?.name === name);
  const mayOpen = request.name !== undefined;
  if (earlier) await checkAccess({ ...request, name, mayOpen }, asker, carrier, { earlier, model }, threads);

  const lifetime = request.expires ?? model?.lifetime ?? defaultLifetime;
  const replyToken: NewReplyToken = {
    token: newToken(),
    threadId: id ?? randomBytes(12).toString('hex'),
    name,
    data: request.data === undefined ? model?.data : request.data,
    lifetime,
    expiresAt: (sendAt?.getTime() ?? Date.now()) + lifetime,
    once: request.once ?? model?.once ?? false,
    ...carrier,
    alias: earlier ? earlier.alias : alias,
    isBySender: asker.isSendOnly || undefined,
    opens: !earlier,
    setsData: request.data !== undefined,
  };
  // A side matter under another name, such as a request for approval, does not take the thread's follow-ups.
  const isSideMatter = isAnswer
    ? current !== undefined && ![answering?.name, name].includes(current.name)
    : !model && currentToken !== undefined;
  const entry = {
    threadId: replyToken.threadId,
    participants: [],
    aliases: [],
    references: [],
    acceptedAt: 0,
    token: replyToken.once || isSideMatter ? undefined : replyToken.token,
  };
  return { ...replyHeadersOf(replyToken, account), state, replyToken, entry };
}
