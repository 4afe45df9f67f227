import { Readable, type Writable } from 'node:stream';
import { inPieces, pieceSize } from '../../base/bytes.js';

/** nodemailer doubles the dots of a whole piece at once, so a long mail is given in pieces. */
async function* piecesOf(raw: Buffer, onStart: () => void): AsyncGenerator<Buffer> {
  onStart();
  yield* inPieces(raw);
}

/**
 * A mail's bytes for nodemailer, which asks for them once the relay has accepted DATA, and so calls `onStart`. A short
 * mail needs no real stream, and leaves in one write with its final dot.
 */
export function contentOf(raw: Buffer, socket: Writable, onStart: () => void): Readable {
  if (raw.length > pieceSize) return Readable.from(piecesOf(raw, onStart), { objectMode: false });
  const pipe = (data: Writable): void => {
    onStart();
    socket.cork();
    data.once('end', () => socket.uncork());
    // One that fills the socket's buffer does not end until some of it has left.
    if (raw.length > socket.writableHighWaterMark / 4) setImmediate(() => socket.uncork());
    data.end(raw);
  };
  return { pipe } as unknown as Readable;
}
