import { InputError } from '../base/errors.js';
import { makeToken, tokenView } from '../http/made-tokens.js';
import { print, printJson, table, timestamp } from './output.js';
import { type GlobalOptions, readingStore, withStore } from './store.js';

type Options = GlobalOptions & { json?: boolean };

export async function list(options: Options): Promise<void> {
  const tokens = await readingStore(options, (store) => store.apiTokens.list());
  const rows = tokens.map(({ id, name, can, account = '(all)', conversation, expiresAt }) => [
    id,
    name,
    can.join(','),
    conversation ? `the conversation of ${conversation}` : account,
    timestamp(expiresAt),
  ]);
  if (options.json) for (const token of tokens) await printJson(tokenView(token));
  else if (tokens.length === 0) await print('There are no tokens. `mailyard tokens create` makes one.');
  else await print(table([['ID', 'NAME', 'CAN', 'SEES', 'EXPIRES'], ...rows]));
}

/** Standard output has only the secret, so that a script can take it. */
export async function create(
  options: Options & { can: string[]; account?: string; conversation?: string; expires?: string; name?: string },
): Promise<void> {
  const { can, account, conversation, expires, name } = options;
  const request = { can: can.flatMap((each) => each.split(',')), account, conversation, expires, name };
  const made = await withStore(options, (store, _settings, accounts) => makeToken(request, store, accounts));
  if (options.json) return printJson(made);
  await print(made.token);
  console.error(
    `The token is shown only this once. Its id is ${made.id}, and it expires on ${made.expiresAt.slice(0, 10)}.`,
  );
}

export async function revoke(id: string, options: GlobalOptions): Promise<void> {
  if (!(await withStore(options, (store) => store.apiTokens.remove(id))))
    throw new InputError('', 'There is no token with this id. `mailyard tokens list` shows the ids.');
  await print(`Revoked the token ${id}.`);
}
