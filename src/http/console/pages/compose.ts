import { hasSeveral } from '../../../accounts/overview.js';
import { canonical, splitAddress } from '../../../base/address.js';
import { InputError } from '../../../base/errors.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { requireAccount } from '../../../outbound/account.js';
import type { FetchAccount } from '../../../sources/services.js';
import { answerLetter, type Letter, writeLetter } from '../../../sources/simulate.js';
import type { Arrival } from '../../../sources/source.js';
import type { MailRecord } from '../../../store/records/record.js';
import { accountIdOf, scoped } from '../../../store/scope.js';
import { accountField, usualAccount } from '../accounts.js';
import { showMessage } from '../actions.js';
import type { Answer, Context, Page } from '../context.js';
import { findRecord, pathOf, readMessage } from '../records.js';
import { card, formFields, heading, notice, options } from '../widgets.js';

function usualSource({ settings: { authentication } }: Context, { id, sources }: FetchAccount): string {
  return (
    Object.keys(sources).find((name) => !authentication || authentication.receivers[scoped(id, name)]) ?? 'console'
  );
}

function authenticatedBox({ settings }: Context, isTicked: boolean): Content {
  const box = html`<input type="checkbox" name="authenticated" ${isTicked && 'checked'}>`;
  return settings.authentication && html`<label class="tick">${box} The sender is authenticated</label>`;
}

export function composePage(context: Context, problem?: string): Page {
  const chosen = context.field('account') || context.query('account') || usualAccount(context);
  // Among several accounts, a field that is left empty follows the account that is chosen.
  const sole = hasSeveral(context.accounts) ? undefined : context.accounts.known(chosen);
  const input = (label: string, name: string, usual = '', hint = ''): Html =>
    html`<label>${label} <input name="${name}" value="${problem ? context.field(name) : usual}" ${hint && html`placeholder="${hint}"`}></label>`;
  const body = html`${heading('Compose', 'Write a message to your application, as if it had arrived by mail.')}
    ${problem && notice('bad', problem)}
    <form class="card fields" method="post" action="/compose" enctype="multipart/form-data">
      ${formFields(context)}
      ${accountField(context, chosen)}
      <div class="halves">${input('From', 'from', 'Ann Lee <ann@example.org>')}${input('To', 'to', sole?.address, sole ? '' : "The account's address")}</div>
      ${input('Subject', 'subject')}
      <label>Text <textarea name="text" rows="9">\n${context.field('text')}</textarea></label>
      <label>Attachments <input type="file" name="attachments" multiple></label>
      ${authenticatedBox(context, !problem || context.field('authenticated') !== '')}
      <details ${problem && 'open'}><summary>More</summary><div class="fields">
        <div class="halves">${input('Cc', 'cc')}${input('Source', 'source', sole && usualSource(context, sole), sole ? '' : "The account's first")}</div>
        <label>HTML <textarea class="mono" name="html" rows="4">\n${context.field('html')}</textarea></label>
        <label>Headers, one to a line
          <textarea class="mono" name="headers" rows="3" placeholder="X-Priority: 1">\n${context.field('headers')}</textarea></label>
      </div></details>
      <div><button class="primary">Deliver</button></div>
    </form>`;
  return { title: 'Compose', section: '/compose', status: problem ? 422 : 200, body };
}

export function answerCard(context: Context, record: MailRecord): Html {
  const chooser = html`<label>From <select name="from">${options(record.to, '')}</select></label>`;
  const form = html`<form class="fields" method="post" action="${pathOf(record)}/answer" enctype="multipart/form-data">
    ${formFields(context)}
    ${record.to.length > 1 && chooser}
    <textarea name="text" rows="3" aria-label="Your answer" placeholder="The mail is quoted below what you write." required></textarea>
    ${authenticatedBox(context, true)}
    <div class="ends"><input type="file" name="attachments" aria-label="Attachments" multiple>
      <button class="primary">Answer</button></div>
  </form>`;
  return card(`Answer as ${record.to.length === 1 ? record.to[0] : 'a recipient'}`, form);
}

function headersIn(text: string): Record<string, string[]> {
  const headers = new Map<string, string[]>();
  for (const line of text.split('\n').filter((line) => line.trim())) {
    const [, name, value = ''] = /^\s*([^:\s]+):(.*)/.exec(line) ?? [];
    if (!name) throw new InputError('headers', `write each as 'Name: value', which '${line.trim()}' is not`);
    headers.set(name, [...(headers.get(name) ?? []), value]);
  }
  return Object.fromEntries(headers);
}

function attachmentsOf(context: Context): Promise<NonNullable<Letter['attachments']>> {
  const read = async (file: File): Promise<{ filename: string; content: Buffer }> => ({
    filename: file.name,
    content: Buffer.from(await file.arrayBuffer()),
  });
  return Promise.all(context.files('attachments').map(read));
}

/** Adds the header with which the source's receiver would vouch for the sender. */
function vouchedFor({ raw, envelope }: Arrival, source: string, { settings }: Context): Arrival {
  const receiver = settings.authentication?.receivers[source];
  if (!receiver) throw new InputError('source', `mail from '${source}' cannot be made authenticated. Write 'console'.`);
  const { domain } = splitAddress(canonical(envelope?.from ?? ''));
  const header = `Authentication-Results: ${receiver}; dkim=pass header.d=${domain}; dmarc=pass header.from=${domain}\r\n`;
  return { raw: Buffer.concat([Buffer.from(header), raw]), envelope };
}

async function deliver(context: Context, account: FetchAccount, letter: Letter): Promise<Answer> {
  const source = context.field('source').trim() || usualSource(context, account);
  const written = await writeLetter({ ...letter, attachments: await attachmentsOf(context) });
  if (written.raw.length > context.settings.limits.size) throw new InputError('', 'That is larger than limits.size.');
  const arrival = context.field('authenticated') ? vouchedFor(written, scoped(account.id, source), context) : written;
  const [accepted] = await context.accept(source, [arrival], account);
  return showMessage(context, accepted?.id ?? '');
}

export async function deliverLetter(context: Context): Promise<Answer> {
  const fields = ['from', 'to', 'cc', 'subject', 'text', 'html'].map((name) => [name, context.field(name)] as const);
  try {
    const letter = Object.fromEntries(fields.filter(([, value]) => value.trim()));
    const account = await requireAccount(context.accounts, context.field('account').trim() || usualAccount(context));
    const to = hasSeveral(context.accounts) ? account.address : undefined;
    return await deliver(context, account, { to, ...letter, headers: headersIn(context.field('headers')) });
  } catch (error) {
    if (error instanceof InputError) return composePage(context, error.message);
    throw error;
  }
}

export async function answerMail(context: Context): Promise<Answer> {
  const record = await findRecord(context, 'outbound');
  const mail = await readMessage(context, record);
  const address = context.field('from') || record.to[0];
  const from = [...mail.to, ...mail.cc].find((recipient) => recipient.address === address) ?? address;
  const account = await requireAccount(context.accounts, accountIdOf(record));
  return deliver(context, account, answerLetter(mail, { from, text: context.field('text') }));
}
