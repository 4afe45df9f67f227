import type { MessageStore } from '../records/messages.js';
import type { Connection } from '../redis/connection.js';
import { unscoped } from '../scope.js';

/** The messages of one account that wait for a place on one route. */
export interface Line {
  account: string;
  route: string;
  count: number;
  /** Since when the first of them has waited. */
  since: number;
}

/**
 * What messages wait for besides their turn in the queue: a place on their route, or the end of a run that has timed
 * out. A message in a route's line has no job, and so takes no place from other routes.
 */
export class RouteLines {
  constructor(
    private readonly connection: Connection,
    private readonly messages: MessageStore,
  ) {}

  async list(): Promise<Line[]> {
    const names = await this.connection.run((client) => client.smembers(this.connection.key('lines')));
    const read = async (name: string): Promise<Line> => {
      const { account, name: route } = unscoped(name);
      const key = this.connection.key(`line:${name}`);
      const [count, [first]] = await this.connection.run((client) =>
        Promise.all([client.zcard(key), client.zrange(key, '0', '0')]),
      );
      const record = first ? await this.messages.get(first) : undefined;
      return { account, route, count, since: record?.updatedAt ?? Date.now() };
    };
    return Promise.all(names.map(read));
  }

  /**
   * Moves the oldest messages of a line to the front of the queue, unless those from an earlier call have yet to reach
   * the route. `arrived` is the id of a message that has reached it. Resolves to whether more are waiting.
   */
  async call(line: string, count: number, arrived = ''): Promise<boolean> {
    const [isMore, ...ids] = await this.connection.script<[number, ...string[]]>('callFromLine', line, count, arrived);
    await this.messages.giveJob(...ids);
    return isMore === 1;
  }

  /** The ids of the messages whose handlers have timed out, and are still running. */
  async overruns(): Promise<string[]> {
    const key = this.connection.key('overruns');
    const names = await this.connection.run((client) => client.zrangebyscore(key, Date.now(), '+inf'));
    return names.filter((name) => !name.includes(':'));
  }

  async endOverrun(id: string): Promise<void> {
    await this.connection.script('endOverrun', id);
  }
}
