import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import { PostError } from './post.js';

const leastBudget = 256 * 2 ** 20;

/** Reads one source's request bodies, under a limit for each and a budget for all that are being read at once. */
export class Bodies {
  #held = 0;

  constructor(private readonly limit: number) {}

  /**
   * Gives undefined as soon as the body is known to be over the limit. The rest is then discarded rather than cut off,
   * so that the sender gets to read the answer.
   */
  async read(request: IncomingMessage): Promise<Buffer | undefined> {
    if (Number(request.headers['content-length']) > this.limit) return undefined;
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      return await new Promise((resolve, reject) => {
        request.on('data', (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          this.#held += chunk.length;
          if (size > this.limit) resolve(undefined);
          else if (this.#held > Math.max(2 * this.limit, leastBudget)) {
            reject(new PostError(503, 'Too much mail is arriving at once. Try again later.'));
          }
        });
        finished(request, (error) => {
          if (error) reject(new PostError(400, 'The body was cut short. Post it again.'));
          else resolve(Buffer.concat(chunks));
        });
      });
    } finally {
      request.removeAllListeners('data');
      chunks.length = 0;
      this.#held -= size;
    }
  }
}
