import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

export interface Application {
  url: string;
  /** The body of each request, in the order of arrival. */
  received: Buffer[];
  stop(): Promise<void>;
}

/** An HTTP server that keeps each request and answers at once, so that it takes little of the cores. */
export async function startApplication(onPost: (count: number) => void): Promise<Application> {
  const received: Buffer[] = [];
  const server = createServer(async (request, response) => {
    received.push(await buffer(request));
    response.writeHead(204).end();
    onPost(received.length);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/mail`,
    received,
    stop: () => new Promise((resolve) => server.close(() => resolve())),
  };
}
