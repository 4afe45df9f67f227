import { ConfigError } from '../base/errors.js';
import { suggest } from '../base/validation.js';
import type { Delivery } from '../store/records/record.js';
import type { DeliveryHandler } from './handler.js';
import { checkHandle, type HandleOptions, type RouteLimits } from './options.js';

export type DeliveryState = Delivery['state'];

const usualStates: readonly DeliveryState[] = ['sent', 'failed', 'bounced', 'suppressed'];
const allStates: readonly DeliveryState[] = [...usualStates, 'cancelled'];

export interface DeliveryRoute extends RouteLimits {
  name: string;
  states: readonly DeliveryState[];
  handler: DeliveryHandler;
}

export function deliveryRoute(
  given: DeliveryState | readonly DeliveryState[] | undefined,
  handler: DeliveryHandler,
  options?: HandleOptions,
): DeliveryRoute {
  const states = given === undefined ? usualStates : [given].flat();
  const unknown = states.find((state) => !allStates.includes(state));
  if (unknown !== undefined)
    throw new ConfigError(`on.delivery(): there is no state '${unknown}'. ${suggest(String(unknown), allStates)}`);
  if (states.length === 0)
    throw new ConfigError('on.delivery(): the list of states is empty. Leave it out to hear of them all.');
  const name = given === undefined ? 'delivery' : `delivery ${states.join(' or ')}`;
  return { name, states, handler, ...checkHandle(name, handler, options) };
}

/** The states that any of these routes asks for. */
export function statesOf(routes: readonly DeliveryRoute[]): DeliveryState[] {
  return allStates.filter((state) => routes.some(({ states }) => states.includes(state)));
}
