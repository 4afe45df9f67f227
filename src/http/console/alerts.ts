import { type Content, html } from '../../base/html.js';
import type { Context, Page } from './context.js';
import { notice } from './widgets.js';

/** The alerts for every page. They warn that a saved change could not be loaded, so the old code still runs. */
async function alertsOf({ store, development }: Context): Promise<Content> {
  const daemons = await store.daemons().catch(() => []);
  return [...new Set(daemons.flatMap(({ notReloaded }) => notReloaded ?? []))].map((cause) =>
    notice(
      'bad',
      html`<h2>A change could not be loaded, so the old code still runs</h2><pre class="reason">${cause}</pre>
        <p>Correct the file, and ${development ? 'save it' : 'reload the daemon'}.</p>`,
    ),
  );
}

/** What every page shows around its body. */
export async function surroundingsOf(context: Context): Promise<Pick<Page, 'alerts' | 'drafts'>> {
  const [alerts, drafts] = await Promise.all([alertsOf(context), context.store.mail.count('draft').catch(() => 0)]);
  return { alerts, drafts };
}

/** A page with no live content polls this empty page, to learn of alerts and of lost contact. */
export const pulsePage = (): Page => ({ title: 'Pulse', body: html`` });
