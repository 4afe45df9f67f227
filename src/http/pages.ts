import type { FastifyInstance } from 'fastify';
import type { Services } from './services.js';
import type { HttpSettings } from './settings.js';
import type { Tokens } from './token.js';

export interface HttpServices extends Services {
  http: HttpSettings;
  /** These guard the API and the console. */
  tokens: Tokens;
  /** Where the pages for strangers listen. It is known once they do. */
  outerUrl(): string | undefined;
}

/** Adds a group of HTTP routes. Its hooks, parsers and error handler apply to that group alone. */
export type Pages = (app: FastifyInstance, services: HttpServices) => Promise<void>;
