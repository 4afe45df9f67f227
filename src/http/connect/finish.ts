import { type Logins, withLogins } from '../../accounts/connect/logins.js';
import { type Failure, tryLogins } from '../../accounts/connect/trial.js';
import { linkUse } from '../../store/accounts/connect-links.js';
import type { Page } from './layout.js';
import { donePage, notices } from './notices.js';
import { isReconnecting, type Visit } from './visit.js';

/** A page to show, or a URL to go to. */
export type Answer = Page | URL;

function success({ link }: Visit, address: string): Answer {
  if (!link.returnUrl) return donePage(address);
  const url = new URL(link.returnUrl);
  url.searchParams.set('account', link.account);
  return url;
}

/** Someone who taps twice sees only the answer to her second tap, which must not look like a failure. */
export async function answerSpent(visit: Visit, address: string): Promise<Answer> {
  const link = await visit.links.find(visit.token, visit.browser);
  if (link?.used === 'here') return success(visit, address);
  return link ? notices.used : notices.gone;
}

/** Tries the logins, and stores them if they work. Throws an OtherMailboxError if the account has another mailbox. */
export async function finish(visit: Visit, logins: Logins, accessToken?: string): Promise<Answer | Failure[]> {
  const { accounts, accountManager, store, log } = visit.services;
  const { account, data } = visit.link;
  const tried = visit.asksSending || isReconnecting(visit) ? logins : { ...logins, sending: undefined };
  const { failures, connectedAt } = await tryLogins(accounts, account, tried, accessToken);
  for (const { side, reason } of failures)
    log.info({ account, reason }, `the login for ${side} failed on the connect page`);
  if (failures.length > 0) return failures;
  const formerMarks = await store.registry.formerMarksOf(account);
  const isStored = await accountManager.connect(account, linkUse(visit.token, visit.browser), (config) => ({
    ...withLogins({ ...logins, connectedAt }, config, formerMarks),
    ...(data !== undefined && { data }),
  }));
  if (!isStored) return answerSpent(visit, logins.address);
  log.info({ account }, 'a mailbox was connected on the connect page');
  return success(visit, logins.address);
}
