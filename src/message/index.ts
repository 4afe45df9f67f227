import { InputError } from '../base/errors.js';
import type { Message } from './message.js';

/**
 * Reads a whole message, such as an .eml file, as a handler would get it. A string is taken as UTF-8. It rejects a
 * message that is past the default `limits`, and reads any other, however broken.
 *
 * @example
 * const { from, replyText } = await decode(await readFile('question.eml'));
 */
export async function decode(bytes: Uint8Array | string): Promise<Message> {
  if (typeof bytes !== 'string' && !ArrayBuffer.isView(bytes))
    throw new InputError('bytes', 'must be the whole message, as a Buffer, a Uint8Array or a string.');
  // Fields are read later, so the copy keeps them safe from a caller who reuses the memory.
  const raw = Buffer.from(bytes);
  return (await import('./decode.js')).decodeMessage(raw);
}
