import { escapeHtml } from '../base/units.js';
import type { Passage } from './content.js';
import { damageOf } from './damaged-text.js';
import { htmlToText } from './html-text.js';

/** Only this many passages have their text compared with their HTML. */
const MAX_COMPARED = 5;

/** Drops a damaged text part, so that its HTML is used instead. */
export function withoutDamagedText(passages: Passage[], warn: (warning: string) => void): Passage[] {
  return passages.map((passage, index) => {
    const { text, html } = passage;
    const damage = text && html && index < MAX_COMPARED ? damageOf(text, html) : undefined;
    if (damage) warn(`The text part ${damage}; took the text from the HTML.`);
    return damage ? { html } : passage;
  });
}

export function joinText(passages: Passage[]): string {
  const length = passages.reduce((sum, { text, html = '' }) => sum + (text === undefined ? html.length : 0), 0);
  return passages.map(({ text, html = '' }) => text ?? htmlToText(html, html.length / (length || 1))).join('\n');
}

export function joinHtml(passages: Passage[]): string {
  return passages
    .map(({ text = '', html }) => html ?? `<pre style="white-space: pre-wrap">${escapeHtml(text)}</pre>`)
    .join('\n');
}
