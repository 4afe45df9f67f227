import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { onTestFinished, vi } from 'vitest';

function findChromium(): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const found = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!found) throw new Error('The browser tests need Chromium on PATH. On Debian: apt-get install chromium');
  return found;
}

/** Chromium forgets a close that arrives while the page is navigating, so this asks until the page has gone. */
async function closePage(page: Page): Promise<void> {
  await vi.waitFor(async () => {
    // With this option Playwright sends the request and does not wait for its effect.
    if (!page.isClosed()) await page.close({ runBeforeUnload: true });
    if (!page.isClosed()) throw new Error(`Chromium has not closed ${page.url()}.`);
  }, 60_000);
}

/** A headless Chromium that can reach 127.0.0.1 alone: it resolves no name and makes no calls of its own. */
export async function startBrowser() {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-pings',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
  return {
    /** A page with cookies of its own, closed when the test ends. */
    async newPage(options?: BrowserContextOptions) {
      const context = await browser.newContext(options);
      onTestFinished(async () => {
        await Promise.all(context.pages().map(closePage));
        await context.close();
      });
      return context.newPage();
    },
    stop: () => browser.close(),
  };
}

export type TestBrowser = Awaited<ReturnType<typeof startBrowser>>;
