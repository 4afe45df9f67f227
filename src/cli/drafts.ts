import { formatSize } from '../base/words.js';
import type { Limits } from '../message/limits.js';
import { createMailer, type Mailer } from '../outbound/mailer.js';
import { decodeRecord } from '../store/records/decode.js';
import type { MailRecord } from '../store/records/record.js';
import type { Store } from '../store/store.js';
import { print, table } from './output.js';
import { remindOfDaemon } from './send.js';
import { type GlobalOptions, withStore } from './store.js';

function withMailer(options: GlobalOptions, work: (mailer: Mailer, store: Store) => Promise<void>): Promise<void> {
  return withStore(options, (store, settings, accounts) => {
    // A draft has been rendered already, so a broken template must not keep it from being decided on.
    const templates = (): never => {
      throw new Error('A decision on a stored mail renders no template.');
    };
    return work(
      createMailer({ settings, store, accounts, templates }, { actor: { label: 'on the command line' } }),
      store,
    );
  });
}

/** What a draft says, for whoever is to approve it. */
export async function describeDraft(store: Store, record: MailRecord, limits: Limits): Promise<string> {
  const raw = await store.mail.raw(record.id);
  if (!raw) return '';
  const { text, html, attachments } = await decodeRecord(record, raw, { limits });
  const parts = [
    ...(html ? [['HTML part', `\`mailyard messages export ${record.id}\` has it.`]] : []),
    ...attachments.map(({ filename, size }) => ['Attachment', `${filename} (${formatSize(size)})`]),
  ];
  const command = `To send it: mailyard messages approve ${record.id} --version ${record.version}`;
  // The text is indented, so that none of its lines can pass for ours.
  return [text.trimEnd().replace(/^(?=.)/gm, '    '), table(parts), command].filter(Boolean).join('\n\n');
}

export function approve(id: string, options: GlobalOptions & { version: number }): Promise<void> {
  return withMailer(options, async (mailer, store) => {
    const { suppressed } = await mailer.approve(id, { version: options.version });
    await print(suppressed ? `Approved ${id}, but it is suppressed. ${suppressed}` : `Approved ${id}.`);
    if (!suppressed) await remindOfDaemon(store);
  });
}

export function cancel(id: string, options: GlobalOptions): Promise<void> {
  return withMailer(options, async (mailer) => {
    await mailer.cancel(id);
    await print(`Cancelled ${id}.`);
  });
}
