import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import type { Directory } from '../accounts/directory.js';
import { ConfigError, errorText } from '../base/errors.js';
import { suggest } from '../base/validation.js';
import type { Settings } from '../daemon/config/schema.js';
import { Authorization } from '../oauth/authorization.js';
import { type Account, grantId, refreshTokensOf } from '../oauth/refresher.js';
import { requireAccount } from '../outbound/account.js';
import { sentFolderSource } from '../sources/sent-folder/source.js';
import type { FetchAccount } from '../sources/services.js';
import { retryUntilStored } from '../store/redis/connection.js';
import { defaultAccount, scoped, unscoped } from '../store/scope.js';
import { CommandError, exitCodes } from './exit.js';
import { print } from './output.js';
import { type GlobalOptions, withStore } from './store.js';

/** A source or the transport that logs in with a refresh token. */
interface Target extends Account {
  name: string;
  isGraph: boolean;
  scope?: string;
}

const timeoutMs = { user: 15 * 60_000, store: 30_000 };

/** The keys of the account whose refresh tokens these are. */
type Owner = Pick<FetchAccount, 'id' | 'sources' | 'transport'>;

function targetsIn({ id, sources, transport }: Owner): Target[] {
  return [...Object.entries(sources), ['transport', transport] as const].flatMap(([name, server]) => {
    if (!server || name === sentFolderSource || !('timeout' in server && 'auth' in server)) return [];
    const { type, auth } = server;
    if (!auth || !('oauth2' in auth) || auth.oauth2.grant !== 'refresh-token') return [];
    return [{ name: scoped(id, name), ...auth, isGraph: type === 'graph', scope: auth.oauth2.scopes[type] }];
  });
}

function chooseTarget(name: string, owner: Owner): Target {
  const targets = targetsIn(owner);
  const own = unscoped(name).name;
  const target =
    targets.find((each) => each.name === scoped(owner.id, own)) ??
    targets.find(({ user }) => user.toLowerCase() === own.toLowerCase());
  if (target) return target;
  if (own === 'transport' || Object.hasOwn(owner.sources, own)) {
    throw new ConfigError(`${name} needs no login: only auth.oauth2 with the refresh-token grant does.`);
  }
  const names = targets.map((each) => each.name);
  throw new CommandError(`'${name}' names no source with an OAuth2 login. ${suggest(name, names)}`, exitCodes.usage);
}

/**
 * Returns `target`, followed by the others that the same login serves. Different configured refresh tokens count as
 * different grants.
 */
function sharers(target: Target, owner: Owner): Target[] {
  const others = targetsIn(owner).filter((each) => each.name !== target.name && grantId(each) === grantId(target));
  const all = [target, ...others];
  const configured = all.find(({ oauth2 }) => oauth2.refreshToken)?.oauth2.refreshToken;
  return all.filter(({ oauth2 }) => (oauth2.refreshToken ?? configured) === configured);
}

async function listen(port: number): Promise<Server> {
  const server = createServer();
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
    return server;
  } catch (error) {
    throw new CommandError(`Port ${port} cannot be used (${errorText(error)}). Choose another.`, exitCodes.usage);
  }
}

/** Takes the answer from the browser or from standard input, whichever brings it first. */
function awaitAnswer(authorization: Authorization, server: Server): Promise<URLSearchParams> {
  const foreign = 'That is not the answer to this login. Open the address that mailyard login printed last.';
  return new Promise((resolve, reject) => {
    server.on('request', (request, response) => {
      const answer = authorization.answerIn(request.url ?? '');
      response.writeHead(answer ? 200 : 400, { 'content-type': 'text/plain', 'cache-control': 'no-store' });
      response.end(answer ? 'You can close this page. The result is in the terminal.' : foreign);
      if (answer) resolve(answer);
    });
    createInterface({ input: process.stdin }).on('line', (line) => {
      const answer = authorization.answerIn(line);
      if (answer) resolve(answer);
      else if (line.trim()) console.error(`${foreign} Then paste the whole address that it leads to.`);
    });
    const giveUp = (why: string): void => reject(new CommandError(`${why} Nothing was changed.`, exitCodes.tryAgain));
    setTimeout(giveUp, timeoutMs.user, `No answer came in ${timeoutMs.user / 60_000} minutes.`).unref();
    // Ending at once would leave behind a private Redis that this command has started.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => giveUp('The login was interrupted.'));
  });
}

async function obtainToken(target: Target, served: Target[], port: number): Promise<string> {
  const scope = [...new Set(served.flatMap((each) => each.scope?.split(/\s+/) ?? []))].join(' ');
  // Microsoft takes consent for Graph and for IMAP at once, but trades the code for one of them only.
  const redeemedScope = served.some(({ isGraph }) => isGraph !== target.isGraph) ? target.scope : undefined;
  const { authorizationUrl } = target.oauth2;
  if (!authorizationUrl) {
    throw new ConfigError(`${target.name} has no auth.oauth2.authorizationUrl. Add it, or give refreshToken there.`);
  }
  const server = await listen(port);
  try {
    const authorization = new Authorization(target, (server.address() as AddressInfo).port);
    const [answer] = await Promise.all([
      awaitAnswer(authorization, server),
      print(
        `Open this address in a browser, and sign in as ${target.user}:\n\n${authorization.url(authorizationUrl, scope)}\n\n` +
          'On another machine the browser ends on a page that does not load. Paste the address of that page here.',
      ),
    ]);
    return await authorization.redeem(answer, redeemedScope).catch((error) => {
      throw error instanceof ConfigError ? error : new CommandError(errorText(error), exitCodes.tryAgain);
    });
  } finally {
    server.close();
  }
}

/** A shared transport is one of the top-level keys, and so is its refresh token. */
async function ownerOf(target: string, settings: Settings, accounts: Directory): Promise<Owner> {
  const { account: id, name } = unscoped(target);
  const topLevel = { id: defaultAccount, sources: settings.sources, transport: settings.transport };
  if (id === defaultAccount) return topLevel;
  const account = await requireAccount(accounts, id);
  if (account.transportOwner.id === id) return account;
  return name === 'transport' ? topLevel : { ...account, transport: undefined };
}

export function login(name: string, options: GlobalOptions & { port?: number }): Promise<void> {
  return withStore(options, async (store, settings, accounts) => {
    const owner = await ownerOf(name, settings, accounts);
    const target = chooseTarget(name, owner);
    const served = sharers(target, owner);
    const token = await obtainToken(target, served, options.port ?? 0);
    const grant = refreshTokensOf(store.of(owner.id), served.find(({ oauth2 }) => oauth2.refreshToken) ?? target);
    await retryUntilStored(() => grant.replace(token), AbortSignal.timeout(timeoutMs.store));
    const names = served.map((each) => each.name).join(', ');
    await print(`The refresh token is stored, for: ${names}. A running daemon takes it up within five minutes.`);
  });
}
