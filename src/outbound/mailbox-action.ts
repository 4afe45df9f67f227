import { z } from 'zod';
import { validate } from '../base/validation.js';
import type { MailboxAction } from '../store/records/record.js';

/** \Deleted is left out, since it would let a flag destroy the message. */
const systemFlags = ['\\Seen', '\\Answered', '\\Flagged', '\\Draft'];

/** The backslash may be missing, since JavaScript drops a single one from a string. */
const systemFlagOf = (name: string): string | undefined =>
  systemFlags.find((flag) => [name, `\\${name}`].some((spelt) => spelt.toLowerCase() === flag.toLowerCase()));

const name = z
  .string()
  // Trimming would turn '\flagged' into 'lagged'.
  .refine((text) => !text.startsWith('\f'), 'starts with a form feed: write two backslashes, or none')
  .trim()
  .min(1, 'is empty: give a name')
  .max(255)
  .refine((text) => !/\p{Cc}/u.test(text) && text.isWellFormed(), 'holds a control character: give a plain name');

const flag = name
  .refine(
    (text) => !/^(\\|deleted$)/i.test(text) || systemFlagOf(text),
    `give ${systemFlags.join(', ')} or a name of your own`,
  )
  .transform((text) => systemFlagOf(text) ?? text);

export const mailboxAction = z.strictObject({
  flag: z
    .union([flag, z.array(flag).max(50)], 'give a name, or a list of up to 50')
    .describe('IMAP flags, Gmail labels or Graph categories.')
    .optional(),
  move: name.describe('The folder, which is made if it is missing.').optional(),
});

/** Throws an InputError that names the field. */
export function checkAction(given: unknown): MailboxAction {
  const { flag = [], move } = validate(mailboxAction, given);
  return { flag: [...new Set([flag].flat())], move };
}
