import { type Html, html } from '../../base/html.js';

/** The strokes of each icon, on a grid of 20. */
const strokes = {
  overview: 'M4 16V10M10 16V4M16 16V8',
  all: 'M3 5h14v10H3zM3 6l7 5 7-5',
  inbound: 'M3 12v4h14v-4M10 3v9M6.5 8.5 10 12l3.5-3.5',
  outbound: 'M3 12v4h14v-4M10 12V3M6.5 6.5 10 3l3.5 3.5',
  submissions: 'M4 3h12v14H4zM7 7.5h6M7 11h4',
  accounts: 'M10 3.5a3 3 0 1 0 0 6 3 3 0 0 0 0-6zM4 16.5a6 4.5 0 0 1 12 0',
  suppressions: 'M10 3a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM5 5l10 10',
  routes: 'M2.5 10H8l4-5h5M8 10l4 5h5M15 3l2 2-2 2M15 13l2 2-2 2',
  compose: 'M3.5 16.5l1-4 9-9 3 3-9 9zM11.5 5.5l3 3',
  templates: 'M3 4h14v12H3zM3 8h14M8 8v8',
  search: 'M9 3.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM13 13l4 4',
  attachment: 'M16 9.5l-6 6a3.9 3.9 0 0 1-5.5-5.5l6.3-6.3a2.6 2.6 0 0 1 3.7 3.7l-6.2 6.2a1.3 1.3 0 0 1-1.8-1.8l5.5-5.5',
};

export type IconName = keyof typeof strokes;

/** With no `label` it is decoration, and hidden from screen readers. */
export function icon(name: IconName, label?: string): Html {
  const role = label ? html`role="img" aria-label="${label}"` : html`aria-hidden="true"`;
  return html`<svg class="icon" viewBox="0 0 20 20" ${role}>${label && html`<title>${label}</title>`}<path d="${strokes[name]}"/></svg>`;
}
