import { StoreUnavailableError } from '../base/errors.js';
import { findCause, tokenOfAnswer } from '../outbound/stored-cause.js';
import type { MessageRecord } from '../store/records/record.js';
import { entryOfMessage } from '../threads/entries.js';
import { writerOf } from '../threads/people.js';
import type { InboundServices } from './services.js';

/** Only format 1 stored runs without an id. */
const isOlder = ({ runs }: MessageRecord): boolean => runs.some(({ id }) => id === undefined);

/** Adds a stored message to its thread, unless it is only listed there because its handler wrote to someone else. */
async function addToThread(id: string, services: InboundServices): Promise<void> {
  const { store } = services;
  const { record, cause, account } = await findCause(id, services);
  const { threadId, runs } = record;
  const isAdmitted = runs.some(({ route }) => route.startsWith('reply '));
  const author = writerOf(cause.message, account)?.address ?? '';
  if (threadId && (isAdmitted || (await tokenOfAnswer(record, author, store))?.threadId === threadId)) {
    await store.of().threads.addEntry(entryOfMessage(threadId, cause, account));
  }
}

/**
 * Format 1 kept neither the participants of a thread nor the ids of its messages, so they are read once from the
 * messages that are still stored. Never rejects: what is cut short is done again at the next start.
 */
export async function readOlderThreads(services: InboundServices, signal: AbortSignal): Promise<void> {
  const { store, log } = services;
  try {
    if (await store.of().threads.areOlderRead()) return;
    const ids: string[] = [];
    for await (const record of store.messages.all()) {
      if (signal.aborted) return;
      if (record.threadId && isOlder(record)) ids.push(record.id);
    }
    // Oldest first, since the first subject is the thread's.
    for (const id of ids.reverse()) {
      if (signal.aborted) return;
      await addToThread(id, services).catch((err) => {
        if (err instanceof StoreUnavailableError) throw err;
        log.debug({ id, err }, 'a stored message could not be read for its thread');
      });
    }
    await store.of().threads.noteOlderRead();
    if (ids.length > 0) log.info({ messages: ids.length }, 'read stored messages for their threads');
  } catch (err) {
    if (!signal.aborted) log.warn({ err }, 'stored messages will be read for their threads at the next start');
  }
}
