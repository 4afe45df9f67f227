import { type Content, type Html, html } from '../../base/html.js';
import type { MailState, MessageState } from '../../store/records/record.js';
import type { Context } from './context.js';

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'calm';

export const tones: Record<MessageState | MailState, Tone> = {
  draft: 'warn',
  queued: 'busy',
  held: 'warn',
  handled: 'good',
  sent: 'good',
  unrouted: 'warn',
  bounced: 'bad',
  failed: 'bad',
  ignored: 'calm',
  suppressed: 'warn',
  cancelled: 'calm',
};

export const quantity = (count: number): string => count.toLocaleString('en');

export const current = (isCurrent: boolean): Content => isCurrent && html`aria-current="page"`;

export const badge = (tone: Tone, text: string): Html => html`<span class="badge ${tone}">${text}</span>`;

export const notice = (tone: Tone, content: Content): Html =>
  html`<div class="notice ${tone}" role="${tone === 'bad' ? 'alert' : 'status'}">${content}</div>`;

export const empty = (content: Content): Html => html`<p class="empty">${content}</p>`;

export const heading = (title: Content, about?: Content, actions?: Content): Html =>
  html`<div class="heading"><div><h1>${title}</h1>${about && html`<p>${about}</p>`}</div>
    ${actions && html`<div class="actions">${actions}</div>`}</div>`;

export const card = (title: string, content: Content, aside?: Content): Html =>
  html`<section class="card"><header><h2>${title}</h2>${aside}</header>${content}</section>`;

/** Names with their values. One with no value is left out. */
export function facts(pairs: (readonly [name: string, value: Content])[]): Html {
  const rows = pairs.map(([name, value]) => !!value && html`<dt>${name}</dt><dd>${value}</dd>`);
  return html`<dl class="facts">${rows}</dl>`;
}

/** Renders a time in UTC. The console's script converts it to the reader's time zone. */
export function time(at: number): Html {
  const iso = new Date(at).toISOString();
  return html`<time datetime="${iso}">${iso.slice(0, 19).replace('T', ' ')} UTC</time>`;
}

/** The day and the minute, for a list. It too is in UTC until the script has run. */
export function date(at: number): Html {
  const utc = new Date(at).toUTCString();
  return html`<time class="date" datetime="${new Date(at).toISOString()}">${utc.slice(5, 22)} UTC</time>`;
}

const units = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

export function ago(at: number): Html {
  const age = Date.now() - at;
  const [name, length] = units.find(([, length]) => age >= length) ?? [];
  const text = length ? `${Math.floor(age / length)} ${name} ago` : 'just now';
  return html`<time class="ago" datetime="${new Date(at).toISOString()}">${text}</time>`;
}

export function options(values: string[], chosen: string): Html[] {
  return values.map((value) => html`<option value="${value}" ${value === chosen && 'selected'}>${value}</option>`);
}

/** Carries these values through a form. An empty one is left out. */
export function hiddenFields(values: Record<string, string>): Content {
  return Object.entries(values).map(
    ([name, value]) => value && html`<input type="hidden" name="${name}" value="${value}">`,
  );
}

/** The fields of every form that changes something: the CSRF token, and the `once` value of its page. */
export const formFields = ({ session, once }: Context): Content => hiddenFields({ csrf: session.csrf, once });

/** A button that changes something. A login is shown only those that it may use. */
export function action(context: Context, path: string, label: string, look = ''): Content {
  if (!(path.endsWith('/cancel') ? context.canApprove : context.canChange)) return undefined;
  return html`<form method="post" action="${path}">${formFields(context)}<button class="${look}">${label}</button></form>`;
}

/** A button that asks before it shows the action. */
export function confirmed(label: string, question: string, content: Content): Content {
  if (!content) return undefined;
  return html`<details class="confirm"><summary class="button">${label}</summary>
    <div class="card"><p>${question}</p>${content}</div></details>`;
}
