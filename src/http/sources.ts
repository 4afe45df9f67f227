import type { FastifyReply, FastifyRequest } from 'fastify';
import { errorText } from '../base/errors.js';
import type { Account } from '../outbound/account.js';
import { logOf } from '../outbound/services.js';
import { readBody } from '../sources/http/body.js';
import { formatOf } from '../sources/http/formats.js';
import { PostError } from '../sources/http/post.js';
import { peerOf } from '../sources/peers.js';
import { Repeats } from '../sources/repeats.js';
import type { HttpSourceSettings } from '../sources/settings.js';
import { Upload } from '../sources/upload.js';
import { scoped } from '../store/scope.js';
import type { Pages } from './pages.js';
import type { Services } from './services.js';
import { isSecret } from './token.js';

/** Room in a post for the fields beside the message. */
const otherFields = 2 ** 20;

/** Resolves to the id of the stored message. */
type Take = (request: FastifyRequest) => Promise<string>;

/** A Bearer token, or the password of Basic authentication, which is all that a provider's URL can carry. */
function tokenIn(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(Bearer|Basic) +(.+)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return value;
  const pair = Buffer.from(value, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

function taker(account: Account, name: string, source: HttpSourceSettings, { settings, accept }: Services): Take {
  const format = formatOf(source);
  const maxSize = settings.limits.size;
  const limit = maxSize * format.inflation + otherFields;
  const repeats = new Repeats();
  return async ({ raw: request, ip }) => {
    const { headers } = request;
    // Mailgun's signature is in the body, so its format checks that.
    if (source.format !== 'mailgun' && !isSecret(tokenIn(headers.authorization), source.token)) {
      throw new PostError(
        401,
        "The source's token is missing or wrong. Give it as a Bearer token or a Basic password.",
      );
    }
    if ((headers['content-encoding'] ?? 'identity') !== 'identity') {
      throw new PostError(415, 'The body is compressed. Post it with no Content-Encoding.');
    }
    const upload = new Upload(peerOf(ip), limit);
    try {
      const isTooLarge = Number(headers['content-length']) > limit;
      const body = isTooLarge ? undefined : await readBody(request, upload).then(() => upload.finish());
      const arrival = body && (await format.read({ headers, body }));
      if (!arrival || arrival.raw.length > maxSize) {
        throw new PostError(
          format.tooLarge,
          `The message has more than ${maxSize} bytes. Raise limits.size to take it.`,
        );
      }
      const [accepted] = await repeats.accept(arrival, (each) => accept(name, [each], account));
      return accepted?.id ?? '';
    } finally {
      upload.release();
    }
  };
}

/** Whether a refusal points to a wrong setting, here or at the provider. Any stranger can cause the other refusals. */
function needsOperator({ status }: PostError, { headers }: FastifyRequest): boolean {
  return status !== 400 && (headers.authorization !== undefined || status === 422);
}

/** Refuses a post in plain text, which CloudMailin passes on to the sender. */
function refuse(reply: FastifyReply, { status, message }: PostError): FastifyReply {
  if (status === 401) reply.header('www-authenticate', 'Basic realm="mailyard"');
  if (status === 503) reply.header('retry-after', '60');
  return reply.code(status).type('text/plain; charset=utf-8').send(`${message}\n`);
}

/** `POST /sources/NAME`, or `/sources/ACCOUNT/NAME`. It answers 200 only once the message is stored. */
export const sourcePages: Pages = async (app, services) => {
  const takers = new Map<string, { account: string; name: string; take: Take }>();
  for (const account of services.accounts.list()) {
    for (const [name, source] of Object.entries(account.sources)) {
      if (source.type === 'http')
        takers.set(scoped(account.id, name), {
          account: account.id,
          name,
          take: taker(account, name, source, services),
        });
    }
  }

  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  // A connection kept alive after its answer would hold up a stopping daemon.
  app.addHook('onSend', async (_request, reply) => {
    if (!app.server.listening) reply.header('connection', 'close');
  });

  app.post<{ Params: { '*': string } }>('/sources/*', async (request, reply) => {
    const path = request.params['*'];
    // Mailgun posts the raw message only to a URL that ends in 'mime'.
    const found = takers.get(path.replace(/\/mime$/, '')) ?? takers.get(path);
    if (!found) return refuse(reply, new PostError(404, 'There is no such HTTP source. Correct the URL.'));
    const { account, name, take } = found;
    try {
      return { id: await take(request) };
    } catch (error) {
      const refusal =
        error instanceof PostError ? error : new PostError(503, 'The message cannot be stored now. Try again later.');
      logOf(services.log, account).warn(
        { source: name, status: refusal.status, reason: errorText(error) },
        'refused a post',
      );
      if (error instanceof PostError && needsOperator(error, request)) {
        // A provider gives up on a message sooner or later, so the source's health must show the refusal.
        services.store
          .of(account)
          .sources.noteSync(name, { message: `A post was refused. ${error.message}` })
          .catch(() => {});
      }
      return refuse(reply, refusal);
    }
  });
};
