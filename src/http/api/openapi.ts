import { z } from 'zod';
import { version } from '../../base/version.js';
import { draftChanges, recipients } from '../../outbound/mail.js';
import { forwardBody, mailBody, replyBody } from '../../outbound/mail-json.js';
import { mailboxAction } from '../../outbound/mailbox-action.js';
import { replyAddressSchema } from '../../outbound/mailer.js';
import { configuredBearers } from '../access/bearer.js';
import { may, rules } from '../access/rules.js';
import { tokenRequest } from '../made-tokens.js';
import { account, accountChanges, accountList, accountRequest } from './accounts.js';
import * as answers from './answers.js';
import { connectLink, connectLinkRequest } from './connect-link.js';
import { htmlAnswer } from './content.js';
import { standing, turns } from './decisions.js';
import { erasure, erasureRequest } from './erase.js';
import type { Operation } from './operation.js';
import { suppression, suppressionList, suppressionRequest } from './suppressions.js';
import { conversation } from './threads.js';
import { newToken, token, tokenList } from './tokens.js';
import { accountChangePayload, deliveryAnswer, deliveryPayload, webhookAnswer, webhookPayload } from './webhooks.js';

/** The schemas that generated clients get a type for. Every body and answer is among them. */
const components: Record<string, z.ZodType> = {
  Mail: mailBody,
  Reply: replyBody,
  Forward: forwardBody,
  Recipients: recipients,
  Receipt: answers.receipt,
  ThreadRequest: replyAddressSchema,
  ReplyAddress: answers.replyAddress,
  Address: answers.address,
  Message: answers.message,
  MessageRecord: answers.messageAnswers.record,
  MessageDetail: answers.messageAnswers.detail,
  MessagePage: answers.messageAnswers.page,
  MailRecord: answers.mailAnswers.record,
  MailDetail: answers.mailAnswers.detail,
  MailPage: answers.mailAnswers.page,
  SafeHtml: htmlAnswer,
  Conversation: conversation,
  Turn: answers.turn,
  Turns: turns,
  Standing: standing,
  DraftChanges: draftChanges,
  MailboxAction: mailboxAction,
  SuppressionRequest: suppressionRequest,
  Suppression: suppression,
  SuppressionList: suppressionList,
  ErasureRequest: erasureRequest,
  Erasure: erasure,
  Account: account,
  AccountList: accountList,
  AccountRequest: accountRequest,
  AccountChanges: accountChanges,
  ConnectLinkRequest: connectLinkRequest,
  ConnectLink: connectLink,
  TokenRequest: tokenRequest,
  Token: token,
  NewToken: newToken,
  TokenList: tokenList,
  WebhookPayload: webhookPayload,
  WebhookAnswer: webhookAnswer,
  DeliveryPayload: deliveryPayload,
  DeliveryAnswer: deliveryAnswer,
  AccountChangePayload: accountChangePayload,
  Problem: answers.problem,
};

const commonRefusals = {
  401: 'The token is missing or wrong.',
  403: 'The token lacks the power for this.',
  503: 'The store is away or full. See Retry-After.',
};

const uri = (name?: string): string => `#/components/schemas/${name}`;

const conversion: z.core.ToJSONSchemaParams = {
  io: 'input',
  unrepresentable: 'any',
  // A choice that JSON cannot express, such as a Date, would read as "anything".
  override({ jsonSchema }) {
    jsonSchema.anyOf &&= jsonSchema.anyOf.filter((choice) => Object.keys(choice).length > 0);
  },
};

function componentSchemas(): object {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(components)) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, { ...conversion, uri });
  return Object.fromEntries(Object.entries(schemas).map(([name, { $schema, $id, ...schema }]) => [name, schema]));
}

function json(schema: z.ZodType): object {
  const name = Object.keys(components).find((each) => components[each] === schema);
  return { 'application/json': { schema: { $ref: uri(name) } } };
}

function parametersIn(place: 'path' | 'query' | 'header', fields?: z.ZodObject): object[] {
  if (!fields) return [];
  const { properties = {}, required = [] } = z.toJSONSchema(fields, conversion);
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as z.core.JSONSchema.JSONSchema;
    return { name, in: place, description, required: required.includes(name), schema };
  });
}

function pathParameters(path: string): z.ZodObject {
  const names = Array.from(path.matchAll(/:(\w+)/g), ([, name]) => name);
  return z.object(Object.fromEntries(names.map((name) => [name, name === 'index' ? z.int().min(0) : z.string()])));
}

function describeRule(action: string): string {
  const { needs = 'all', narrowest } = rules.get(action) ?? {};
  const keys = Object.values(configuredBearers).flatMap((bearer) => (may(bearer, action) ? `\`${bearer.name}\`` : []));
  const configured = `It takes ${keys.join(' or ')}.`;
  if (needs === 'all') return configured;
  const limit = narrowest === 'conversation' ? '' : ', unless that is for one conversation';
  return `${configured} It also takes a token that can ${needs.map((powers) => powers.join(' or ')).join(', and ')}${limit}.`;
}

function describeOperation(operation: Operation): object {
  const { name, summary, method, path, query, headers, body, status, alsoAnswers = {}, answer, refusals } = operation;
  const content = typeof answer === 'string' ? { [answer]: {} } : answer && json(answer);
  const problems = Object.entries({ ...commonRefusals, ...refusals }).map(([code, description]) => [
    code,
    { description, content: json(answers.problem) },
  ]);
  return {
    operationId: name,
    summary,
    description: describeRule(`${method} /api${path}`),
    parameters: [
      ...parametersIn('path', pathParameters(path)),
      ...parametersIn('query', query),
      ...parametersIn('header', headers),
    ],
    requestBody: body && { required: true, content: json(body) },
    responses: {
      [status]: { description: 'Success.', content },
      ...Object.fromEntries(Object.entries(alsoAnswers).map(([code, description]) => [code, { description, content }])),
      ...Object.fromEntries(problems),
    },
  };
}

function describeWebhook(operationId: string, summary: string, payload: z.ZodType, answer: z.ZodType): object {
  const headers = z.object({
    'webhook-id': z.string(),
    'webhook-timestamp': z.string(),
    'webhook-signature': z.string().describe('Per Standard Webhooks, when the route has a secret.').optional(),
  });
  const description = 'It is handled. Any other answer is retried. The body counts only with `respond: true`.';
  return {
    post: {
      operationId,
      summary,
      security: [],
      parameters: parametersIn('header', headers),
      requestBody: { required: true, content: json(payload) },
      responses: { '2XX': { description, content: json(answer) } },
    },
  };
}

/** The API in OpenAPI 3.1. */
export function describeApi(operations: Operation[]): object {
  const paths: Record<string, object> = {};
  for (const operation of operations) {
    const path = `/api${operation.path.replace(/:(\w+)/g, '{$1}')}`;
    paths[path] = { ...paths[path], [operation.method.toLowerCase()]: describeOperation(operation) };
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Mailyard', version, description: 'Messages are inbound, and mail is outbound.' },
    security: [{ token: [] }],
    paths,
    webhooks: {
      message: describeWebhook(
        'receiveMessage',
        'What a route with the webhook() handler posts to your application.',
        webhookPayload,
        webhookAnswer,
      ),
      delivery: describeWebhook(
        'receiveDelivery',
        'What on.delivery() with the webhook() handler posts.',
        deliveryPayload,
        deliveryAnswer,
      ),
      accountChange: describeWebhook(
        'receiveAccountChange',
        'What on.accountChange() with the webhook() handler posts.',
        accountChangePayload,
        deliveryAnswer,
      ),
    },
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } }, schemas: componentSchemas() },
  };
}
