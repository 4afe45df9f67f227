import { z } from 'zod';
import type { AccountsSettings } from '../accounts/settings.js';
import { host as anyHost, optionalSetting, port } from '../base/fields.js';
import type { SettingsOf } from '../base/settings.js';
import type { FormsSettings } from '../forms/settings.js';

const host = anyHost.default('127.0.0.1');

const consoleHost = z
  .string()
  .trim()
  .regex(/^[^\s,*]+$/, "write one name with no wildcard, such as 'mail.example.com'");

const token = optionalSetting.transform((given) => given?.trim() || undefined).optional();

const fields = z.strictObject({
  host,
  port: port.default(8025),
  /** Guards the API and the console. When left out, one is made and kept in `dataDir`. */
  token,
  /** A token for an application that only sends. It cannot log in to the console. */
  sendToken: token,
  /** A token for a colleague or a program that only reads, in the API and the console. */
  readToken: token,
  /** A port of their own for forms, HTTP sources and the connect page, so that the API and the console can stay private. */
  public: z.strictObject({ host, port }).optional(),
  /** Further names under which the console is reached, such as that of a reverse proxy. */
  hosts: z.array(consoleHost).default([]),
  /** Addresses or CIDR ranges of the reverse proxies whose X-Forwarded-* headers are believed. */
  trustedProxies: z.array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()])).default([]),
});

export const http = fields.superRefine((given, context) => {
  const keys = ['token', 'sendToken', 'readToken'] as const;
  for (const key of keys) {
    const first = keys.find((other) => given[other] === given[key]);
    if (!given[key] || first === key) continue;
    context.addIssue({ code: 'custom', path: [key], message: `is the same as http.${first}: give each its own value` });
  }
});

export const httpKeys = { http: http.optional() };

export type ServerSettings = AccountsSettings & FormsSettings & SettingsOf<typeof httpKeys>;
export type HttpSettings = z.output<typeof http>;
