import type { CallToolResult, ToolAnnotations } from '@modelcontextprotocol/server';
import type { Logger } from 'pino';
import { z } from 'zod';
import { InputError } from '../../base/errors.js';
import type { Message } from '../../message/message.js';
import { requireAccount } from '../../outbound/account.js';
import type { Caller } from '../../outbound/caller.js';
import { readTurn } from '../../outbound/conversation/reader.js';
import type { Mailer } from '../../outbound/mailer.js';
import { type AnyRecord, isEvent } from '../../store/records/record.js';
import { accountIdOf } from '../../store/scope.js';
import type { Bearer } from '../access/bearer.js';
import type { Sight, SightServices } from '../access/sight.js';

export interface McpServices extends SightServices {
  log: Logger;
  mailerFor(caller: Caller): Mailer;
}

export interface Tool<Input extends z.ZodObject = z.ZodObject> {
  title: string;
  describe(bearer: Bearer): string;
  input: Input;
  annotations: ToolAnnotations;
  run(input: z.output<Input>, sight: Sight, services: McpServices): Promise<string | CallToolResult['content']>;
}

export const defineTool = <Input extends z.ZodObject>(tool: Tool<Input>): Tool => tool;

export const readOnly: ToolAnnotations = { readOnlyHint: true, openWorldHint: false };

export const idField = (description: string): z.ZodString => z.string().min(1).max(100).describe(description);

/** Finds an inbound message or an outbound mail that the token may see. */
export async function findRecord(id: string, sight: Sight): Promise<AnyRecord> {
  const record = (await sight.find('message', id)) ?? (await sight.find('mail', id));
  if (record && !isEvent(record)) return record;
  throw new InputError('id', 'there is no message with this id. Use one that search_mail or read_conversation gave.');
}

/** Decodes a record that a Sight has given. Resolves to undefined when its bytes are gone, or are past the limits. */
export async function contentOf(
  record: AnyRecord,
  { store, accounts, settings }: McpServices,
): Promise<Message | undefined> {
  const account = await requireAccount(accounts, accountIdOf(record));
  return readTurn(record, { store, account, limits: settings.limits });
}

export const unreadable = (): InputError =>
  new InputError('id', 'the content of this message is not stored, or is past the limits.');
