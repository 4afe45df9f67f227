import { type Content, type Html, html } from '../../base/html.js';

/** What was typed into a form, by the names of its fields. */
export type Typed = Record<string, string | undefined>;

/** Something that the visitor can mend. With a `field`, it is shown there too. */
export interface Problem {
  text: string;
  /** A few words in bold before the text. */
  lead?: string;
  field?: string;
}

/** A form as it was sent, and what is wrong with it. */
export interface Filled {
  typed: Typed;
  problems: Problem[];
}

const attributes = {
  text: html`type="text" autocomplete="off" autocapitalize="none" autocorrect="off" spellcheck="false"`,
  email: html`type="text" inputmode="email" autocomplete="email" autocapitalize="none" autocorrect="off" spellcheck="false" required`,
  number: html`type="text" inputmode="numeric" autocomplete="off"`,
  password: html`type="password" autocomplete="off" required`,
  // This field is often out of sight, so a browser must never fill it in by itself.
  otherPassword: html`type="password" autocomplete="new-password"`,
};

/** A password is never put back into the page. */
export function input(
  { typed, problems }: Filled,
  name: string,
  label: string,
  kind: keyof typeof attributes,
  hint?: string,
): Html {
  const error = problems.find(({ field }) => field === name)?.text;
  const note = error ?? hint;
  return html`<div class="field"><label for="${name}">${label}</label>
${note && html`<span id="${name}-note" class="${error ? 'error' : 'hint'}">${note}</span>`}
<input id="${name}" name="${name}" ${attributes[kind]}${!/password/i.test(kind) && html` value="${typed[name]}"`}${note && html` aria-describedby="${name}-note"`}${error && html` aria-invalid="true"`}></div>`;
}

export function select({ typed }: Filled, name: string, label: string, choices: Record<string, string>): Html {
  const options = Object.entries(choices).map(
    ([value, text]) => html`<option value="${value}"${typed[name] === value && ' selected'}>${text}</option>`,
  );
  return html`<div class="field"><label for="${name}">${label}</label><select id="${name}" name="${name}">${options}</select></div>`;
}

export function disclosure(summary: string, isOpen: boolean, content: Content): Html {
  return html`<details${isOpen && ' open'}><summary>${summary}</summary>${content}</details>`;
}

/** It takes the focus, so that a screen reader begins with it. */
export function problemList(problems: Problem[]): Content {
  const lines = problems.map(
    ({ lead, text, field }) =>
      html`<p>${lead && html`<strong>${lead}</strong> `}${field ? html`<a href="#${field}">${text}</a>` : text}</p>`,
  );
  return lines.length > 0 && html`<div class="problem" role="alert" tabindex="-1" autofocus>${lines}</div>`;
}
