import { Client, StreamableHTTPClientTransport, type Transport } from '@modelcontextprotocol/client';
import { onTestFinished } from 'vitest';
import { letter } from '../../support/letters.js';

/** The official client, closed when the test ends. `legacy` speaks 2025-11-25, and `auto` speaks 2026-07-28. */
export async function connectMcp(transport: Transport, mode: 'legacy' | 'auto' = 'auto') {
  const client = new Client({ name: 'test', version: '1' }, { versionNegotiation: { mode } });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const call = (name: string, given: Record<string, unknown> = {}) => client.callTool({ name, arguments: given });
  return {
    client,
    call,
    names: async () => (await client.listTools()).tools.map(({ name }) => name),
    /** The text of a result, after 'ERROR ' if it is one. */
    async text(...args: Parameters<typeof call>): Promise<string> {
      const { content, isError } = await call(...args);
      return (isError ? 'ERROR ' : '') + content.map((each) => (each.type === 'text' ? each.text : '')).join('');
    },
  };
}

export const overHttp = (url: string | undefined, token: string) =>
  new StreamableHTTPClientTransport(new URL(`${url}/mcp`), {
    requestInit: { headers: { authorization: `Bearer ${token}` } },
  });

/** A letter with attachments, each a type and its bytes. */
export function withFiles(headers: Record<string, string>, text: string, ...files: [string, Buffer | string][]) {
  const parts = files.map(
    ([type, content]) =>
      `--b\nContent-Type: ${type}\nContent-Disposition: attachment\nContent-Transfer-Encoding: base64\n\n${Buffer.from(content).toString('base64')}\n`,
  );
  return letter(
    { ...headers, 'Content-Type': 'multipart/mixed; boundary=b' },
    `--b\n\n${text}\n${parts.join('')}--b--`,
  );
}
