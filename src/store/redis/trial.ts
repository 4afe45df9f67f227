import type { Redis } from 'ioredis';
import { ConfigError, errorText } from '../../base/errors.js';
import { scripts } from './scripts.js';

/** What BullMQ and our TypeScript send. Tests compare this with the source, and with a daemon's traffic. */
const sentCommands = `
  BZPOPMIN DEL EVAL EVALSHA EXISTS GET GETRANGE HDEL HEXISTS HGET HGETALL HINCRBY HKEYS HMGET HMSET HSCAN HSET HVALS
  INCR INCRBY INFO LLEN LPUSH LRANGE LREM LTRIM MGET PEXPIRE PTTL RPOPLPUSH RPUSH SADD SCARD SET SMEMBERS SRANDMEMBER SREM XADD
  XTRIM ZADD ZCARD ZCOUNT ZPOPMIN ZRANGE ZRANGEBYSCORE ZREM ZREVRANGE ZSCAN ZSCORE`;

const calledIn = (lua: string): string[] => Array.from(lua.matchAll(/call\('([A-Z]+)'/g), ([, name = '']) => name);

export const neededCommands: readonly string[] = [
  ...new Set([...sentCommands.trim().split(/\s+/), ...[...scripts.values()].flatMap(calledIn)]),
].sort();

/** Like all our scripts, this reads a key that it was not given, and uses these libraries. */
const trialScript = "return { redis.call('EXISTS', KEYS[1] .. ':other'), cjson.encode(1), cmsgpack.pack(1) }";

/** The argument counts to try, since a server checks the count before anything else. Most commands accept the first. */
const argumentCounts = [4, 1, 2, 3, 0, 5];

const isDenied = (answer: string): boolean => /NOPERM|unknown command/i.test(answer);

/** The words in which the server refuses, or '' when it does not. A broken connection is no refusal, and rejects. */
function refusalOf(command: Promise<unknown>): Promise<string> {
  return command.then(
    () => '',
    (error) => (error?.name === 'ReplyError' ? errorText(error) : Promise.reject(error)),
  );
}

/** Inside a transaction, a server checks each command as it would to run it, and only queues it. */
async function queueEach(server: Redis, key: string): Promise<Map<string, string>> {
  const answers = new Map<string, string>();
  let untried = neededCommands;
  for (const count of argumentCounts) {
    const queue = async (name: string): Promise<void> => {
      const args = name.startsWith('EVAL') ? ['return', '1', key] : Array<string>(count).fill(key);
      answers.set(name, await refusalOf(server.call(name, args)));
    };
    await Promise.all(untried.map(queue));
    untried = untried.filter((name) => /wrong number of arguments/i.test(answers.get(name) ?? ''));
  }
  return answers;
}

/** The server's answer to each command that we need, none of which is run. */
async function tryCommands(server: Redis, key: string): Promise<Map<string, string>> {
  const opening = await refusalOf(server.call('MULTI'));
  if (opening) return new Map([['MULTI', opening]]);
  const ending = await refusalOf(server.call('EXEC'));
  if (ending) return new Map([['EXEC', ending]]);
  await server.call('MULTI');
  return queueEach(server, key);
}

function refuseCommands(answers: Map<string, string>, prefix: string): void {
  const denied = [...answers].filter(([, answer]) => isDenied(answer));
  const names = (pattern: RegExp): string[] =>
    denied.filter(([, answer]) => pattern.test(answer)).map(([name]) => name);
  const [unknown, forbidden] = [names(/unknown command/i), names(/NOPERM(?!.*permissions to access)/)];
  if (unknown.length > 0) {
    throw new ConfigError(
      `redis: the server does not know ${unknown.join(', ')}, which Mailyard needs. Remove its rename-command, or use Redis or Valkey.`,
    );
  }
  if (forbidden.length > 0) {
    const rules = forbidden.map((name) => `+${name.toLowerCase()}`).join(' ');
    throw new ConfigError(
      `redis: this login may not run ${forbidden.join(', ')}, which Mailyard needs. Add ${rules} to its ACL.`,
    );
  }
  if (denied.length > 0) {
    throw new ConfigError(
      `redis: this login may not read and write all of Mailyard's keys. Add ~${prefix}* to its ACL, or correct redis.prefix.`,
    );
  }
}

function refuseScript(answer: string): void {
  if (/undeclared key/i.test(answer)) {
    throw new ConfigError(
      "redis: the server keeps scripts from undeclared keys, which Mailyard's use. Start Dragonfly with --default_lua_flags=allow-undeclared-keys.",
    );
  }
  if (/^ERR.*script/i.test(answer)) {
    throw new ConfigError(`redis: the server cannot run Mailyard's scripts (${answer}). Use Redis or Valkey.`);
  }
}

/**
 * Checks that the server allows all that a store needs, without changing anything. Rejects with a ConfigError that
 * gives the fix, unless the fault may be temporary. `server` must be a dedicated connection, as it is left in an open
 * transaction.
 */
export async function tryServer(server: Redis, prefix: string): Promise<void> {
  const key = `${prefix}trial`;
  const { db } = server.options;
  // A client that is refused its database goes on in database 0, which may be another store's.
  const selection = db ? await refusalOf(server.select(db)) : '';
  if (selection) {
    throw new ConfigError(`redis: database ${db} cannot be used (${selection}). Correct the URL, or allow SELECT.`);
  }
  const [script, replication] = await Promise.all([
    refusalOf(server.eval(trialScript, 1, key)),
    server.info('replication').catch(() => ''),
  ]);
  const answers = await tryCommands(server, key);
  refuseCommands(answers, prefix);
  if (/^role:(slave|replica)/m.test(replication) || [...answers.values()].some((text) => text.startsWith('READONLY'))) {
    throw new ReplicaError("redis: the server is a read-only replica. Set 'redis' to the primary's address.");
  }
  refuseScript(script);
}

/** The server is a replica. Under sentinels or in a cluster, that lasts only until the failover ends. */
export class ReplicaError extends ConfigError {}
