import { hasSeveral } from '../accounts/overview.js';
import { isAddress } from '../base/address.js';
import { InputError } from '../base/errors.js';
import { truncate } from '../base/text.js';
import { suggest } from '../base/validation.js';
import { plural } from '../base/words.js';
import { type AnyRecord, isMessage } from '../http/records.js';
import { type FindUndelivered, type Undelivered, undeliveredFinder } from '../http/undelivered.js';
import { publicView } from '../store/records/public-view.js';
import type { AnyRecordStore } from '../store/records/record-store.js';
import { accountIdOf, defaultAccount } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { type AccountOption, checkAccount } from './account-option.js';
import { describeDraft } from './drafts.js';
import { CommandError, exitCodes } from './exit.js';
import { print, printJson, progressLine, table, timestamp, write } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';
import { boundsOf } from './time-options.js';

interface Options extends GlobalOptions, AccountOption {
  outbound?: boolean;
  state?: AnyRecord['state'];
  json?: boolean;
}

function recordStoreOf(store: Store, { outbound, state }: Options): AnyRecordStore {
  const recordStore: AnyRecordStore = outbound ? store.mail : store.messages;
  if (!state || recordStore.states.includes(state)) return recordStore;
  const hint =
    !outbound && store.mail.states.some((each) => each === state)
      ? 'Add --outbound.'
      : suggest(state, recordStore.states);
  throw new CommandError(`There is no ${outbound ? 'outbound' : 'inbound'} state '${state}'. ${hint}`, exitCodes.usage);
}

/** An id is enough, since those of messages and of mail never collide. */
async function find(store: Store, id: string): Promise<{ recordStore: AnyRecordStore; record: AnyRecord }> {
  for (const recordStore of [store.messages, store.mail]) {
    const record = await recordStore.get(id);
    if (record) return { recordStore, record };
  }
  throw new InputError('', `There is no message or mail ${id}. \`mailyard messages list\` shows the ids.`);
}

/** Acts on each record, once all are found. A record that refuses does not keep the others from their turn. */
async function forEachId(
  store: Store,
  ids: string[],
  { account }: AccountOption,
  act: (recordStore: AnyRecordStore, id: string) => Promise<void>,
): Promise<void> {
  const refusals: string[] = [];
  const found = await Promise.all(ids.map((id) => find(store, id)));
  const foreign = found.find(({ record }) => account !== undefined && accountIdOf(record) !== account)?.record;
  if (foreign)
    throw new InputError('', `${foreign.id} belongs to the account ${accountIdOf(foreign)}. Nothing was changed.`);
  for (const { recordStore, record } of found) {
    await act(recordStore, record.id).catch((error) => {
      if (!(error instanceof InputError)) throw error;
      refusals.push(error.message);
    });
  }
  if (refusals.length > 0) throw new InputError('', refusals.join('\n'));
}

const clipped = (text: string, length: number): string => (text.length > length ? truncate(text, length - 1) : text);

async function row(findUndelivered: FindUndelivered, record: AnyRecord): Promise<string[]> {
  const { id, createdAt, state, subject } = record;
  const party = isMessage(record) ? record.from : record.to.join(', ');
  const [answer] = await findUndelivered(record);
  const { nextAttemptAt = 0 } = record;
  const schedule = nextAttemptAt > Date.now() ? `scheduled for ${timestamp(nextAttemptAt)}` : undefined;
  const approval = state === 'draft' ? `version ${record.version} waits for approval` : undefined;
  const owed = answer?.outcome === 'draft' ? answer.label : answer?.cause ? `${answer.label}: ${answer.cause}` : '';
  const reason = record.reason ?? approval ?? schedule ?? owed;
  return [
    id,
    accountIdOf(record),
    timestamp(createdAt),
    state,
    clipped(party, 36),
    clipped(subject, 44),
    clipped(reason, 80),
  ];
}

interface ListOptions extends Options, Partial<Record<'route' | 'q' | 'since' | 'until', string>> {
  limit: number;
}

const pageSize = 200;

export async function list(options: ListOptions): Promise<void> {
  const { account, state, route, q, limit, json } = options;
  const query = { account, state, route, q, ...boundsOf(options) };
  await readingStore(options, async (store, _settings, accounts) => {
    await checkAccount(store, accounts, options);
    const findUndelivered = undeliveredFinder(store, accounts);
    const rows = [['ID', 'ACCOUNT', 'TIME', 'STATE', options.outbound ? 'TO' : 'FROM', 'SUBJECT', 'REASON']];
    let found = 0;
    let unreadable = 0;
    let cursor: number | undefined;
    const { search } = recordStoreOf(store, options);
    const progress = progressLine();
    let bodies = 0;
    const onBody = (): void => progress.show(`Searching long mail: ${++bodies} read`);
    do {
      const wanted = Math.min(pageSize, limit > 0 ? limit - found : pageSize);
      const page = await search.find({ ...query, limit: wanted, cursor, onBody }).finally(progress.clear);
      for (const { record } of page.hits) {
        if (json) await printJson(publicView(record));
        else rows.push(await row(findUndelivered, record));
      }
      found += page.hits.length;
      unreadable += page.unreadable;
      cursor = page.next;
    } while (cursor && (limit === 0 || found < limit));
    if (unreadable > 0)
      process.stderr.write(`The text of ${plural(unreadable, 'record')} could not be read, and may match.\n`);
    const nothing = unreadable > 0 ? 'No match in what could be read.' : 'Nothing found.';
    const showsAccount = hasSeveral(accounts) || rows.slice(1).some(([, id]) => id !== defaultAccount);
    if (!json)
      await print(found > 0 ? table(showsAccount ? rows : rows.map((cells) => cells.toSpliced(1, 1))) : nothing);
  });
}

function particulars(record: AnyRecord): (string | undefined)[][] {
  if (!isMessage(record)) {
    const recipients = record.recipients.map(({ address, state, response = '' }) => [
      'Recipient',
      `${address} ${state} ${response}`,
    ]);
    return [['Caused by', record.cause], ...recipients];
  }
  return [
    ['Source', record.sentByHand ? `${record.source}, where a colleague sent it by hand` : record.source],
    ['Kind', record.kind],
    ['Automatic', record.automaticReason],
    ...record.runs.map(({ route, params }) => ['Route', `${route} ${JSON.stringify(params)}`]),
    ...(record.misses ?? []).map(({ route, reason }) => ['Passed over', `${route}: ${reason}`]),
    ...record.mail.map((id) => ['Mail', id]),
  ];
}

function describe(record: AnyRecord, answers: Undelivered[], isOneOfSeveral: boolean): string {
  const facts = [
    ['ID', record.id],
    ['Account', isOneOfSeveral || accountIdOf(record) !== defaultAccount ? accountIdOf(record) : undefined],
    ['State', record.state],
    ['Version', record.state === 'draft' ? record.version : undefined],
    ['Reason', record.reason],
    ...answers.map(({ mail, label, cause }) => [
      'Undelivered',
      `${label}${mail ? ` (${mail.id})` : ''}${cause && `: ${cause}`}`,
    ]),
    ['Next attempt', record.nextAttemptAt === undefined ? undefined : timestamp(record.nextAttemptAt)],
    ['From', record.from],
    ['To', record.to.join(', ')],
    ['Subject', record.subject],
    ['Message ID', record.messageId],
    ['Size', `${record.size} bytes`],
    ['Thread', record.threadId],
    ...particulars(record),
  ];
  const timeline = record.history.map(({ at, event, detail }) =>
    `${timestamp(at)}  ${event}${detail ? `: ${detail}` : ''}`.replaceAll('\n', '\n    '),
  );
  return [table(facts.filter(([, value]) => value)), '', ...timeline].join('\n');
}

export async function show(id: string, options: Options): Promise<void> {
  await readingStore(options, async (store, { limits }, accounts) => {
    const { record } = await find(store, id);
    if (options.json) return printJson(publicView(record));
    const owed = await undeliveredFinder(store, accounts)(record);
    await print(
      describe(
        record,
        owed.filter(({ outcome }) => isMessage(record) || outcome === 'waiting'),
        hasSeveral(await accounts.refresh()),
      ),
    );
    if (record.state === 'draft') await print(`\n${await describeDraft(store, record, limits)}`);
  });
}

export async function exportRaw(id: string, options: Options): Promise<void> {
  const raw = await readingStore(options, async (store) => (await find(store, id)).recordStore.raw(id));
  if (!raw) throw new InputError('', `${id} has no bytes in the store. \`mailyard messages show ${id}\` says why.`);
  await write(raw);
}

export async function retry(ids: string[], options: Options): Promise<void> {
  const { state } = options;
  if (ids.length > 0 === (state !== undefined)) {
    throw new CommandError(
      'Give the ids to retry, or use --state failed to retry all that have failed.',
      exitCodes.usage,
    );
  }
  await withStore(options, async (store, _settings, accounts) => {
    await checkAccount(store, accounts, options);
    if (state) await print(`Queued ${await recordStoreOf(store, options).retryAll(state, options.account)} again.`);
    await forEachId(store, ids, options, async (recordStore, id) => {
      await recordStore.retry(id);
      await print(`Queued ${id} again.`);
    });
  });
}

export async function remove(ids: string[], options: Options & { from?: string }): Promise<void> {
  const { state, from } = options;
  if (ids.length > 0 === (state !== undefined) || (from !== undefined && !state)) {
    throw new CommandError(
      'Give the ids to delete, or use --state to delete all that are in one state.',
      exitCodes.usage,
    );
  }
  if (from !== undefined && !isAddress(from)) {
    throw new CommandError('--from takes one whole address, such as eve@example.net.', exitCodes.usage);
  }
  await withStore(options, async (store, _settings, accounts) => {
    await checkAccount(store, accounts, options);
    if (state) await print(`Deleted ${await recordStoreOf(store, options).removeAll(state, from, options.account)}.`);
    await forEachId(store, ids, options, async (recordStore, id) => {
      await recordStore.remove(id);
      await print(`Deleted ${id}.`);
    });
    // No daemon may be running. What cannot be collected now is left to the next one.
    await store.bodies.collectNow().catch(() => {});
  });
}
