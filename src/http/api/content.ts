import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { validate } from '../../base/validation.js';
import type { Message } from '../../message/message.js';
import { safeHtml } from '../../message/safe-html/index.js';
import { downloadHeaders } from '../download.js';
import { decodeStored } from '../records.js';
import type { Services } from '../services.js';
import { type Collection, findRecord, unknownId } from './collection.js';
import { ApiError } from './errors.js';
import { type Operation, paramOf } from './operation.js';

export const htmlAnswer = z.object({ html: z.string().describe('One `<div>` that is safe inside your own page.') });

const htmlQuery = z.strictObject({
  remoteImages: z.enum(['true', 'false']).describe('Whether images from the web are kept.').optional(),
});

/** An application may pass the answer on to a browser, which would run a page or an SVG as the application's own. */
function harmlessType(type: string): string {
  const isPlain = /^[\w.+-]+\/[\w.+-]+$/.test(type) && !/html|[/+]xml|xsl|script|^multipart/.test(type);
  return isPlain ? type : 'application/octet-stream';
}

/** The operations that give what is in a message or a mail. */
export function contentOperations(collection: Collection, services: Services): Operation[] {
  const { recordStore, path, one } = collection;
  const noun = one.toLowerCase();
  const refusals = { ...unknownId(collection), 422: 'It is past the configured limits, and cannot be decoded.' };

  async function rawOf(id: string): Promise<Buffer> {
    const raw = await recordStore.raw(id);
    if (raw) return raw;
    throw new ApiError(404, 'id: the store does not hold its content. The reason in its record says why.', 'id');
  }

  async function messageOf(request: FastifyRequest): Promise<Message> {
    const record = await findRecord(collection, request);
    return decodeStored(record, await rawOf(record.id), services);
  }

  return [
    {
      name: `download${one}`,
      summary: `Download the bytes of one ${noun}.`,
      method: 'GET',
      path: `${path}/:id/raw`,
      status: 200,
      answer: 'message/rfc822',
      refusals: unknownId(collection),
      async run(request, reply) {
        const { id } = await findRecord(collection, request);
        const raw = await rawOf(id);
        reply.type('message/rfc822').header('content-disposition', `attachment; filename="${id}.eml"`);
        return raw;
      },
    },
    {
      name: `get${one}Html`,
      summary: `Get one ${noun} as HTML that is safe to show.`,
      method: 'GET',
      path: `${path}/:id/html`,
      query: htmlQuery,
      status: 200,
      answer: htmlAnswer,
      refusals: { 400: 'A parameter is wrong.', ...refusals },
      async run(request) {
        const { remoteImages } = validate(htmlQuery, request.query);
        return { html: safeHtml(await messageOf(request), { remoteImages: remoteImages === 'true' }) };
      },
    },
    {
      name: `download${one}Attachment`,
      summary: `Download one attachment of a ${noun}. The first has the index 0.`,
      method: 'GET',
      path: `${path}/:id/attachments/:index`,
      status: 200,
      answer: '*/*',
      refusals: { ...refusals, 404: `There is no such ${noun} or attachment.` },
      async run(request, reply) {
        const { attachments } = await messageOf(request);
        const index = paramOf(request, 'index');
        const file = /^\d+$/.test(index) ? attachments[Number(index)] : undefined;
        if (!file) {
          const known = `The ${noun} has ${attachments.length}, counted from 0.`;
          throw new ApiError(404, `index: there is no such attachment. ${known}`, 'index');
        }
        reply.type(harmlessType(file.contentType)).headers(downloadHeaders(file.filename));
        return file.content;
      },
    },
  ];
}
