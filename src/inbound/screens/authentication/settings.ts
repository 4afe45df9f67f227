import { z } from 'zod';

/** Looks up TXT records as `dns.promises.resolve` does. Any error but ENOTFOUND and ENODATA counts as temporary. */
export type Resolver = (name: string, type: 'TXT') => Promise<string[][]>;

const receiver = z
  .string()
  .regex(/^[^\s;()"]+$/, "write the name that opens the receiver's Authentication-Results, such as 'mx.google.com'");

export const authentication = z.strictObject({
  /**
   * For each source named, the receiver whose Authentication-Results is believed. Mail from any other source has its
   * DKIM signatures verified. It goes by source, since mail that never passed the receiver can forge its header.
   * A source of another account than `default` is named as ACCOUNT/NAME.
   */
  receivers: z
    .record(z.string(), receiver, "name a receiver for each source, as in { inbox: 'mx.google.com' }")
    .default({}),
  resolver: z
    .custom<Resolver>((resolver) => typeof resolver === 'function', 'give a function like dns.promises.resolve')
    .optional(),
});

export type AuthenticationSettings = z.output<typeof authentication>;
