import { InputError } from '../base/errors.js';
import { UnknownAccountError } from '../outbound/account.js';
import { type EraseOptions, erase } from '../store/erasure/index.js';
import { Person } from '../store/erasure/person.js';
import type { Erasure } from '../store/erasure/report.js';
import { accountIdPattern } from '../store/scope.js';
import type { Store } from '../store/store.js';
import { ownAddressTest } from '../threads/people.js';
import type { Directory } from './directory.js';
import { isKnownOrStored } from './overview.js';

/** Erases a person. Rejects with an InputError for an address of our own, which all of an account's mail names. */
export async function erasePerson(
  store: Store,
  accounts: Directory,
  address: string,
  options: EraseOptions,
): Promise<Erasure> {
  const { account } = options;
  await accounts.refresh();
  if (account !== undefined && !(accountIdPattern.test(account) && (await isKnownOrStored(store, accounts, account))))
    throw new UnknownAccountError(account);
  const person = new Person(address);
  const owner = accounts
    .list()
    .filter(({ id }) => id === (account ?? id))
    .find((each) => ownAddressTest(each)(address) || person.isNamedIn([each.id, each.address, each.aliases]));
  if (!owner) return erase(store, address, options);
  throw new InputError(
    'address',
    `belongs to the account ${owner.id}, so erasing it would take all of that account's mail. Name another account to erase it in, or use \`mailyard accounts remove --purge\`.`,
  );
}
