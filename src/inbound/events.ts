import type { Account } from '../outbound/account.js';
import type { MailRequest } from '../outbound/compose/requests.js';
import type { EventContext } from '../routing/handler.js';
import type { RouteLimits } from '../routing/options.js';
import type { Routes } from '../routing/routes.js';
import type { MessageRecord } from '../store/records/record.js';
import { defaultAccount } from '../store/scope.js';
import { factsOf } from './context.js';

/** The route that takes an event, ready to be called. */
export interface EventRun {
  route: RouteLimits & { name: string; handler: object };
  call(context: EventContext): unknown;
  /** Completes a mail that the handler has written. */
  complete(request: MailRequest): MailRequest;
}

/** Finds what is to be run for an event. Undefined when its route has been removed since. */
export function eventRunOf(
  { delivery, accountChange }: MessageRecord,
  account: Account,
  routes: Routes,
): EventRun | undefined {
  if (delivery) {
    const route = routes.deliveries.find(({ states }) => states.includes(delivery.state));
    return (
      route && {
        route,
        call: (context) =>
          route.handler({ ...context, account: factsOf(account), delivery: structuredClone(delivery) }),
        complete: (request) => ({ ...request, delivery }),
      }
    );
  }
  const route = routes.accountChange;
  if (!route || !accountChange) return undefined;
  const { previous, ...now } = accountChange;
  return {
    route,
    call: (context) => route.handler({ ...context, account: { ...factsOf(account), ...now }, previous }),
    complete: (request) => ({ ...request, mail: { ...request.mail, account: request.mail.account ?? defaultAccount } }),
  };
}
