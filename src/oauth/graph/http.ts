import { errorText, MailyardError } from '../../base/errors.js';
import { type Network, PrivateAddressError } from '../../base/network.js';

export interface Exchange {
  method: string;
  headers: Record<string, string>;
  body?: string | Uint8Array;
  /** The longest that the server may stay silent. */
  timeout: number;
  /** A longer answer is counted, and not kept. */
  maxSize?: number;
  signal: AbortSignal;
  network?: Network;
}

export interface Answer {
  status: number;
  headers: Headers;
  /** Empty when `size` is over the limit. */
  body: Buffer;
  size: number;
}

/** No whole answer came, so the request may or may not have been carried out. */
export class NoAnswerError extends MailyardError {}

const maxJsonBytes = 16 * 2 ** 20;

async function read(response: Response, maxSize: number, onProgress: () => void): Promise<Answer> {
  const { status, headers } = response;
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of response.body ?? []) {
      onProgress();
      size += chunk.length;
      if (size > maxSize) chunks.length = 0;
      else chunks.push(chunk);
    }
  } catch (error) {
    // Large downloads are known to break off. That does not matter for one that is past the limit already.
    if (size <= maxSize) throw error;
  }
  return { status, headers, size, body: Buffer.concat(chunks) };
}

/** One request and its whole answer. A redirect is never followed. Errors name the host alone: a URL may be a secret. */
export async function exchange(
  url: string,
  { timeout, maxSize, signal, network, ...request }: Exchange,
): Promise<Answer> {
  signal.throwIfAborted();
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const silence = setTimeout(end, timeout);
  signal.addEventListener('abort', end);
  try {
    const response = await (network ?? globalThis).fetch(url, {
      ...request,
      redirect: 'manual',
      signal: ending.signal,
    });
    return await read(response, (response.ok && maxSize) || maxJsonBytes, () => silence.refresh());
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof PrivateAddressError) throw error;
    const cause = ending.signal.aborted ? `silent for ${timeout / 1000}s` : errorText(Object(error).cause ?? error);
    throw new NoAnswerError(`${new URL(url).host} gave no whole answer (${cause}).`, {
      hint: 'Check the network, and endpoint.',
    });
  } finally {
    clearTimeout(silence);
    signal.removeEventListener('abort', end);
  }
}

/** The JSON object in an answer, or an empty one. */
export function jsonIn<Shape>({ body }: Answer): Partial<Shape> {
  try {
    return Object(JSON.parse(new TextDecoder().decode(body)));
  } catch {
    return {};
  }
}

/** The wait that an answer asks for, in milliseconds. Graph's seconds can have a fraction. */
export function retryAfterIn({ headers }: Answer): number | undefined {
  const value = headers.get('retry-after') ?? '';
  const wait = /^[\d.]+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return wait > 0 ? Math.ceil(Math.min(wait, 3_600_000)) : undefined;
}
