import { startTestDaemon } from '../../support/daemon.js';

export const token = 'a-token-for-tests';

export const hello = { to: 'ann@example.org', subject: 'Hello', text: 'Hi' };

/** A test daemon, and a client for its API. */
export async function startApi(...[config, options]: Parameters<typeof startTestDaemon>) {
  const yard = await startTestDaemon({ http: { port: 0, token }, ...config }, options);

  /** A string or a Buffer is sent as it is, and anything else as JSON. */
  async function call(method: string, path: string, given?: unknown, headers?: Record<string, string>) {
    const response = await fetch(`${yard.daemon.url}/api${path}`, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json', ...headers },
      body: typeof given === 'string' || Buffer.isBuffer(given) ? given : JSON.stringify(given),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const body = response.headers.get('content-type')?.includes('json') ? JSON.parse(String(bytes)) : undefined;
    return { status: response.status, headers: response.headers, bytes, body };
  }

  return {
    ...yard,
    call,
    get: (path: string, headers?: Record<string, string>) => call('GET', path, undefined, headers),
    del: (path: string, headers?: Record<string, string>) => call('DELETE', path, undefined, headers),
    post: (path: string, body?: unknown, headers?: Record<string, string>) => call('POST', path, body, headers),
  };
}
