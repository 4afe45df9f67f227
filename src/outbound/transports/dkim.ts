import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import Dkim from 'nodemailer/lib/dkim';
import { inPieces, pieceSize } from '../../base/bytes.js';
import type { SendingSettings } from '../settings.js';

export type Signer = (raw: Buffer) => Promise<Buffer>;

/** Amazon SES writes a Message-ID and a Date of its own, which would break a signature that covers them. */
export function dkimSigner({ domain, selector, privateKey }: NonNullable<SendingSettings['dkim']>, host = ''): Signer {
  const skipFields = /\.(amazonaws\.com|api\.aws)\.?$/i.test(host) ? 'message-id:date' : undefined;
  const signer = new Dkim({ domainName: domain, keySelector: selector, privateKey, skipFields });
  return (raw) => buffer(signer.sign(raw.length <= pieceSize ? raw : Readable.from(inPieces(raw))));
}
