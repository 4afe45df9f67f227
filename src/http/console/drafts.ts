import { hash } from 'node:crypto';
import { InputError } from '../../base/errors.js';
import type { Mailer } from '../../outbound/mailer.js';
import type { MailRecord } from '../../store/records/record.js';
import { actorOf } from '../access/bearer.js';
import type { Context } from './context.js';
import { readMessage } from './records.js';

/** What a person can change in a draft. */
export interface Wording {
  subject?: string;
  text?: string;
}

const fieldNames = ['subject', 'text'] as const;

export const mailerOf = ({ mailerFor, session }: Context): Mailer => {
  const { label, drafter } = actorOf(session.bearer);
  return mailerFor({ actor: { label: `in the console, ${label}`, drafter } });
};

/** The mailer's refusals name the API's field `id`, which no page has. */
export function sentenceOf({ field, problem, message }: InputError): string {
  return field === 'id' ? problem.charAt(0).toUpperCase() + problem.slice(1) : message;
}

/** A text has the same digest after a trip through a form, in which a browser changes its line breaks and any NUL. */
export function digestOf(text: string): string {
  return hash('sha256', text.replace(/\r\n?/g, '\n').replaceAll('\0', '\uFFFD').toWellFormed().trimEnd(), 'base64url');
}

/** The fields of the form that differ from `before`, which gives the digest of each. */
function typedOver(context: Context, before: (name: keyof Wording) => string): Wording {
  const sent = fieldNames.flatMap((name) => context.fields(name).map((value) => [name, value] as const));
  const changed = sent.filter(([name, value]) => digestOf(value) !== before(name));
  return Object.fromEntries(changed.map(([name, value]) => [name, value.replace(/\r\n?/g, '\n')]));
}

/** What the person has typed. The form has the digests of what it showed, since that version may be gone by now. */
export const typedIn = (context: Context): Wording => typedOver(context, (name) => context.field(`${name}Digest`));

/**
 * Saves, approves or discards a draft, as its form says, and resolves to the name of the outcome. Only the fields that
 * differ are passed on, so an untouched draft keeps its bytes. Rejects with an InputError when nothing was done.
 */
export async function decideOn(context: Context, record: MailRecord): Promise<'saved' | 'approved' | 'discarded'> {
  const { id, state, version, subject } = record;
  if (state !== 'draft' || context.field('version') !== String(version))
    throw new InputError('', 'The draft has changed since that page was shown.');
  const [mailer, decision] = [mailerOf(context), context.field('decision')];
  if (decision === 'discard') {
    await mailer.cancel(id);
    return 'discarded';
  }
  const stored = { subject, text: (await readMessage(context, record)).text };
  const changes = typedOver(context, (name) => digestOf(stored[name]));
  if (changes.text?.trim() === '') throw new InputError('', 'The text is empty. Write one, or discard the draft.');
  if (decision === 'approve') {
    await mailer.approve(id, { version, ...changes });
    return 'approved';
  }
  if (Object.keys(changes).length > 0) await mailer.edit(id, { version, ...changes });
  return 'saved';
}
