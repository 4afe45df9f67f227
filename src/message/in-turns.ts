import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Message } from './message.js';

/** A message below this size is quick to read in one go. */
const large = 2 ** 20;

/** Gives other work a turn between the steps of reading a large message. */
export function turnIfLarge(raw: Buffer): Promise<void> | undefined {
  return raw.length < large ? undefined : nextTurn();
}

/** Works out a large message's lazy fields, each in a turn of the event loop, for a caller that will read them all. */
export async function readInTurns(message: Message): Promise<Message> {
  if (message.raw.length < large) return message;
  for (const field of ['html', 'text', 'replyText', 'forwarded', 'attachments'] as const) {
    await nextTurn();
    void message[field];
  }
  await nextTurn();
  return message;
}
