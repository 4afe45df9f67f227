import { isAddress } from '../../../base/address.js';
import { errorText, InputError, StoreUnavailableError } from '../../../base/errors.js';
import { html } from '../../../base/html.js';
import { secretBlanker } from '../../../base/secrets.js';
import { truncate } from '../../../base/text.js';
import { routeMessage } from '../../../inbound/plan.js';
import { parseAddresses } from '../../../message/addresses.js';
import { requireAccount } from '../../../outbound/account.js';
import { recordArrival } from '../../../sources/accept.js';
import { previewMessage, storedCopiesOf } from '../../../sources/preview.js';
import type { MessageRecord } from '../../../store/records/record.js';
import { accountIdOf } from '../../../store/scope.js';
import { shownAccount, usualAccount } from '../accounts.js';
import type { Context, Page } from '../context.js';
import { findRecord, pathOf, readRaw } from '../records.js';
import { card, facts, notice } from '../widgets.js';
import { warningsCard } from './content.js';
import { matchItem, missItem } from './routing.js';

import { type Test, testerPage, type Upload } from './tester-form.js';

async function uploadOf(context: Context): Promise<Upload | undefined> {
  const [file] = context.files('file');
  if (file) return { name: file.name, raw: Buffer.from(await file.arrayBuffer()) };
  if (context.field('raw').trim() || !context.field('kept')) return undefined;
  return { name: context.field('keptName'), raw: Buffer.from(context.field('kept'), 'base64') };
}

/** The field takes addresses as a header has them, or bare ones with spaces between. */
function recipientsIn(text: string): string[] {
  const addresses = parseAddresses(text.replace(/(@[^\s,;>"]+>?)\s+(?=\S)/g, '$1, ')).map(
    ({ name, address }) => address || name,
  );
  const wrong = addresses.find((address) => !isAddress(address));
  if (wrong)
    throw new InputError('Delivered to', `'${wrong}' is not an address. Write one such as 'support@example.com'.`);
  return addresses;
}

async function resultOf(context: Context, record: MessageRecord, raw: Buffer, copies: MessageRecord[]): Promise<Test> {
  const { settings, store } = context;
  if (record.form)
    return { verdict: notice('good', html`It is a submission, and goes to the form <code>${record.form}</code>.`) };
  const account = await requireAccount(context.accounts, accountIdOf(record));
  const message = await previewMessage(record, raw, settings, account.forwarders);
  const planning = { routes: context.application().routes, threads: store.of(account.id).threads, account };
  const { matches, misses, refusal } = await routeMessage(message, record, planning);
  const names = matches.map(({ route }) => route.name).join(', ');
  const verdict = names
    ? notice('good', html`It would take the route <code>${names}</code>.`)
    : notice('warn', `No route matches. It would be ${message.kind === 'normal' ? 'unrouted' : 'ignored'}.`);
  const steps = [misses().map(missItem), matches.map((match) => matchItem({ ...match, route: match.route.name }))];
  const others = copies
    .slice(1)
    .map((copy) => html`<p><a href="${pathOf(copy)}/routes">To ${copy.deliveredTo.join(', ') || copy.source}</a></p>`);
  const read = facts([
    ['Stored as', copies[0] && html`<a href="${pathOf(copies[0])}"><code>${copies[0].id}</code></a>`],
    ['Other copies', others.length > 0 && others],
    ['Account', shownAccount(context, record)],
    ['Source', record.source],
    ['Subject', message.subject],
    ['From', message.from?.address],
    ['Recipients', message.recipients.map(({ address }) => address).join(', ') || 'none'],
    ['Kind', message.kind],
    ['Sender', message.auth && `${message.auth.authenticated ? '' : 'not '}authenticated: ${message.auth.reason}`],
    ['Thread', refusal],
    ['Reply text', html`<span class="reason">${truncate(message.replyText, 1000)}</span>`],
  ]);
  const tried = card('Routes tried', html`<ol class="steps">${steps}</ol>`);
  return { verdict, result: [tried, card('As it was read', read), warningsCard(message)] };
}

/** A message that is stored is tested with the envelope and the source that it came with, unless the form gives others. */
async function testGiven(context: Context, upload?: Upload): Promise<Test> {
  const raw = upload?.raw ?? Buffer.from(context.field('raw').trimStart());
  if (raw.length === 0) throw new InputError('', 'Paste a message, or choose a file that holds one.');
  const to = recipientsIn(context.field('to'));
  const chosen = context.field('account').trim() || undefined;
  const copies = await storedCopiesOf(raw, context.store, chosen);
  const { id, sources } = await requireAccount(
    context.accounts,
    copies[0] ? accountIdOf(copies[0]) : (chosen ?? usualAccount(context)),
  );
  const known = copies[0] ?? recordArrival(Object.keys(sources)[0] ?? 'console', { raw }, { account: id });
  const envelope = to.length > 0 ? { ...known.envelope, to } : known.envelope;
  return resultOf(context, { ...known, envelope, source: context.field('source') || known.source }, raw, copies);
}

async function testedPage(context: Context, upload: Upload | undefined, testing: Promise<Test>): Promise<Page> {
  try {
    return testerPage(context, { upload, ...(await testing) });
  } catch (error) {
    if (error instanceof StoreUnavailableError) throw error;
    // A `when` predicate is the user's code, and may throw anything.
    const verdict = notice('bad', secretBlanker(context.settings)(errorText(error)));
    return { ...testerPage(context, { upload, verdict }), status: 422 };
  }
}

export async function testRoutes(context: Context): Promise<Page> {
  const upload = await uploadOf(context);
  return testedPage(context, upload, testGiven(context, upload));
}

/** Where a stored message would go now. It runs the user's predicates, so a login that can only read is shown the routes alone. */
export async function testStored(context: Context): Promise<Page> {
  if (!context.canChange) return testerPage(context);
  const record = (await findRecord(context, 'inbound')) as MessageRecord;
  const raw = await readRaw(context, record);
  return testedPage(context, { name: `${record.id}.eml`, raw }, resultOf(context, record, raw, [record]));
}
