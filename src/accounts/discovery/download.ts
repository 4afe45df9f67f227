import type { Network } from '../../base/network.js';

const maxRedirects = 3;
const maxBytes = 128 * 1024;

async function textOf({ body }: Response): Promise<string | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** The text of a small file, if there is one. Only HTTPS is followed, since anyone on the way can forge plain HTTP. */
export async function download(
  url: string,
  network: Pick<Network, 'fetch'>,
  signal: AbortSignal,
): Promise<string | undefined> {
  let next = new URL(url);
  for (let redirects = 0; redirects <= maxRedirects && next.protocol === 'https:'; redirects++) {
    const response = await network.fetch(next.href, { signal });
    if (response.status === 200) return textOf(response);
    await response.body?.cancel();
    const location = response.headers.get('location');
    if (!location || ![301, 302, 303, 307, 308].includes(response.status)) return undefined;
    next = new URL(location, next);
  }
  return undefined;
}
