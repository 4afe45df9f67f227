export { z } from 'zod';
export type { AccountConfig } from './accounts/settings.js';
export type { AccountView } from './accounts/view.js';
export { ConfigError, InputError, PermanentError, StoreUnavailableError } from './base/errors.js';
export type { Client } from './daemon/client.js';
export { type Config, defineConfig } from './daemon/config/schema.js';
export type { Daemon } from './daemon/daemon.js';
export { connect, start } from './daemon/embed.js';
export * from './forms/index.js';
export { webhook } from './inbound/webhook/index.js';
export { decode } from './message/index.js';
export type { Address, Attachment, Forwarded, Message } from './message/message.js';
export { type SafeHtmlOptions, safeHtml } from './message/safe-html/index.js';
export type {
  AccountChangeContext,
  AccountChangeHandler,
  DeliveryContext,
  DeliveryHandler,
  Handler,
  HandlerContext,
  Middleware,
} from './routing/handler.js';
export type { DraftChanges, Mail, Reply, Turn } from './routing/mail.js';
export { defineRoutes, type Router, type Routes } from './routing/routes.js';
export { taggedAddress } from './routing/tagged-address.js';
export type { Thread } from './threads/thread.js';
