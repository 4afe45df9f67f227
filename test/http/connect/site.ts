import dns from 'node:dns/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { Network } from '../../../src/base/network.js';
import type { Config } from '../../../src/daemon/config/schema.js';
import { startTestDaemon } from '../../support/daemon.js';

export const token = 'a-token-that-is-long-enough-for-the-api';

/** What DNS and the web say. No lookup leaves this process. */
export function fakeInternet({ mx = {}, files = {} }: Record<string, Record<string, string>> = {}) {
  const addresses: Record<string, string> = { 'intranet.example.com': '10.0.0.7', 'public.example.com': '8.8.8.8' };
  const missing = () => Promise.reject(Object.assign(new Error('not found'), { code: 'ENOTFOUND' }));
  const { fetch } = Network.prototype;
  const spies = [
    vi
      .spyOn(dns, 'resolveMx')
      .mockImplementation(async (name) => (mx[name] ? [{ exchange: mx[name], priority: 1 }] : missing())),
    vi.spyOn(dns, 'resolveSrv').mockImplementation(missing),
    vi
      .spyOn(dns, 'lookup')
      .mockImplementation((async (name: string) =>
        addresses[name] ? [{ address: addresses[name] }] : missing()) as any),
    vi.spyOn(Network.prototype, 'fetch').mockImplementation(async function (this: Network, url, init) {
      const { hostname } = new URL(url);
      if (hostname === '127.0.0.1') return fetch.call(this, url, init);
      return new Response(files[hostname], { status: files[hostname] ? 200 : 404 });
    }),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
}

export async function startSite(config: Partial<Config> = {}) {
  const site = await startTestDaemon({ privateNetworks: ['127.0.0.1'], http: { port: 0, token }, ...config });
  const askForLink = (id: string, body?: object, bearer = token) =>
    fetch(`${site.daemon.url}/api/accounts/${id}/connect-link`, {
      method: 'POST',
      headers: { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' },
      body: body && JSON.stringify(body),
    });
  return {
    ...site,
    askForLink,
    async link(id: string, body?: object): Promise<string> {
      const response = await askForLink(id, body);
      expect(response.status).toBe(201);
      return ((await response.json()) as any).url;
    },
    configOf: async (id: string): Promise<any> => Object((await site.store.registry.read([id]))[0]).config,
    working: (id: string) =>
      expect.poll(() => site.daemon.accounts.get(id), { timeout: 15_000 }).toMatchObject({ state: 'working' }),
  };
}

export async function post(url: string, fields: Record<string, string>, cookie = '') {
  const response = await fetch(url, {
    method: 'POST',
    body: new URLSearchParams(fields),
    headers: { cookie },
    redirect: 'manual',
  });
  const page = await response.text();
  const problem = /role="alert"[^>]*>(.*?)<\/div>/s.exec(page)?.[1]?.replace(/<[^>]*>/g, '');
  return { status: response.status, page, problem };
}
