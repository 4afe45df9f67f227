import { ConfigError } from '../base/errors.js';
import type { Message, MessageKind } from '../message/message.js';
import type { Thread, ThreadData } from '../threads/thread.js';
import {
  accountCondition,
  authenticatedCondition,
  byHandCondition,
  type Condition,
  fieldCondition,
  headerCondition,
  kindCondition,
  predicateCondition,
  type ReplyOptions,
  threadCondition,
} from './conditions.js';
import { type DeliveryRoute, type DeliveryState, deliveryRoute } from './deliveries.js';
import type { AccountChangeHandler, DeliveryHandler, Handler, Middleware } from './handler.js';
import { checkHandle, type HandleOptions, type RouteLimits } from './options.js';
import type { ParamsOf, Patterns } from './params.js';

/** A route in the making. Chained conditions must all hold; `handle` adds it to the table. */
export interface RouteBuilder<Params = unknown, MatchedThread = undefined> {
  /** Tries the envelope, then the delivery headers, then To and Cc. */
  to<const Given extends Patterns>(pattern: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  cc<const Given extends Patterns>(pattern: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  /** From is a claim that anyone can make. To rely on it, add `authenticated()`. */
  from<const Given extends Patterns>(pattern: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  subject<const Given extends Patterns>(pattern: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  body<const Given extends Patterns>(pattern: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  header<const Given extends Patterns>(
    name: string,
    pattern: Given,
  ): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  /** The source's key in the configuration. */
  source<const Given extends Patterns>(name: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  /** The account's id. */
  account<const Given extends Patterns>(id: Given): RouteBuilder<Params & ParamsOf<Given>, MatchedThread>;
  /** The predicate may be asynchronous. It may run more than once, so it should change nothing. */
  when(predicate: (message: Message) => unknown): RouteBuilder<Params, MatchedThread>;
  /** Holds when DKIM or DMARC passes for a domain aligned with From. */
  authenticated(): RouteBuilder<Params, MatchedThread>;
  /**
   * @example
   * on.to('invoices@').handle(readInvoice, { timeout: '5m', concurrency: 2 });
   */
  handle(handler: Handler<Params, MatchedThread>, options?: HandleOptions): void;
}

/** The `on` of `defineRoutes`. */
export interface Router extends Omit<RouteBuilder, 'handle'> {
  /** An answer to mail that was sent with `thread: { name }`, from one of its recipients or the author that it answered. */
  reply<Data = ThreadData>(name: string, options?: ReplyOptions): RouteBuilder<unknown, Thread<Data>>;
  bounce(): RouteBuilder;
  autoReply(): RouteBuilder;
  complaint(): RouteBuilder;
  receipt(): RouteBuilder;
  /** What a colleague has sent from her own client, under `watchSent`. No other route takes it. */
  sentByHand(): RouteBuilder<unknown, Thread | undefined>;
  /** Normal mail that no other route takes, wherever in the file this stands. */
  default(): RouteBuilder;
  /**
   * Outbound mail that has become `sent`, `failed`, `bounced` or `suppressed`, or one of the given states. Only a route
   * that names `cancelled` hears of that.
   *
   * @example
   * on.delivery(['failed', 'bounced']).handle(({ delivery }) => tickets.flag(delivery.threadId, delivery.reason));
   */
  delivery(states?: DeliveryState | readonly DeliveryState[]): {
    handle(handler: DeliveryHandler, options?: HandleOptions): void;
  };
  /**
   * An account's state has changed, and has stayed so.
   *
   * @example
   * on.accountChange().handle(({ account }) => customers.noteMailbox(account.id, account.state, account.problem));
   */
  accountChange(): { handle(handler: AccountChangeHandler, options?: HandleOptions): void };
  /** Wraps every handler of a message; the first middleware is the outermost. */
  use(middleware: Middleware): void;
}

export interface Route extends RouteLimits {
  /** Made from the conditions, and unique in its table. */
  name: string;
  conditions: Condition[];
  handler: Handler;
  /** Outermost first. */
  middleware: Middleware[];
}

export interface AccountChangeRoute extends RouteLimits {
  name: string;
  handler: AccountChangeHandler;
}

/** What `defineRoutes` gives. Its contents are Mailyard's own, and may change. */
export interface Routes {
  readonly table: readonly Route[];
  readonly deliveries: readonly DeliveryRoute[];
  readonly accountChange?: AccountChangeRoute;
  readonly eachRecipient: boolean;
}

/** Every route that can run a handler, be it for a message or for an event. */
export function allRoutes({ table, deliveries, accountChange }: Routes): (RouteLimits & { name: string })[] {
  return [...table, ...deliveries, ...(accountChange ? [accountChange] : [])];
}

type AddRoute = (conditions: Condition[], handler: Handler, options?: HandleOptions) => void;

/** The types above do the checking of params; here one loosely typed builder serves them all. */
function builder<Built = RouteBuilder>(conditions: Condition[], add: AddRoute): Built {
  const and = (condition: Condition): unknown => builder([...conditions, condition], add);
  return {
    to: (pattern: Patterns) => and(fieldCondition('to', pattern)),
    cc: (pattern: Patterns) => and(fieldCondition('cc', pattern)),
    from: (pattern: Patterns) => and(fieldCondition('from', pattern)),
    subject: (pattern: Patterns) => and(fieldCondition('subject', pattern)),
    body: (pattern: Patterns) => and(fieldCondition('body', pattern)),
    source: (pattern: Patterns) => and(fieldCondition('source', pattern)),
    account: (pattern: Patterns) => and(accountCondition(pattern)),
    header: (name: string, pattern: Patterns) => and(headerCondition(name, pattern)),
    when: (predicate: (message: Message) => unknown) => and(predicateCondition(predicate)),
    authenticated: () => and(authenticatedCondition),
    handle: (handler: Handler, options?: HandleOptions) => add(conditions, handler, options),
  } as Built;
}

const normal = kindCondition('normal');
const fallback: Condition = { ...normal, label: 'default' };

function uniqueName(conditions: Condition[], taken: Route[]): string {
  const base = conditions.flatMap((condition) => (condition === normal ? [] : condition.label)).join(', ');
  let name = base;
  for (let number = 2; taken.some((route) => route.name === name); number++) name = `${base} #${number}`;
  return name;
}

/**
 * Defines the route table. Routes are tried top to bottom, and the first match wins. With `eachRecipient`, every
 * further recipient also gets its own first `to` match.
 *
 * @example
 * export default defineRoutes((on) => {
 *   on.to('order-%id%@').handle(({ params, reply }) => reply({ text: `Order ${params.id} is on its way.` }));
 * });
 */
export function defineRoutes(define: (on: Router) => void, options: { eachRecipient?: boolean } = {}): Routes {
  const routes: Route[] = [];
  const deliveries: DeliveryRoute[] = [];
  const middleware: Middleware[] = [];
  let accountChange: AccountChangeRoute | undefined;
  const add: AddRoute = (conditions, handler, given) => {
    const name = uniqueName(conditions, routes);
    routes.push({ name, conditions, handler, middleware, ...checkHandle(name, handler, given) });
  };
  const ofKind = (kind: MessageKind) => (): RouteBuilder => builder([kindCondition(kind)], add);

  const result: unknown = define({
    ...builder([normal], add),
    reply: (name, options = {}) => builder([normal, threadCondition(name, options)], add),
    bounce: ofKind('bounce'),
    autoReply: ofKind('auto-reply'),
    complaint: ofKind('complaint'),
    receipt: ofKind('receipt'),
    sentByHand: () => builder([byHandCondition], add),
    default: () => builder([fallback], add),
    delivery: (states) => ({ handle: (handler, given) => void deliveries.push(deliveryRoute(states, handler, given)) }),
    accountChange: () => ({
      handle(handler, given) {
        if (accountChange) throw new ConfigError('on.accountChange() has two handlers. Make one of them.');
        accountChange = { name: 'account change', handler, ...checkHandle('account change', handler, given) };
      },
    }),
    use: (each) => void middleware.push(each),
  });
  if (result instanceof Promise) {
    throw new ConfigError('The function given to defineRoutes must not be async. Await above it, or in a handler.');
  }

  const isDefault = (route: Route): number => Number(route.conditions[0] === fallback);
  const table = routes.toSorted((one, other) => isDefault(one) - isDefault(other));
  return { table, deliveries, accountChange, eachRecipient: options.eachRecipient ?? false };
}
