import { type Content, type Html, html } from '../../../base/html.js';
import { accountField } from '../accounts.js';
import type { Context, Page } from '../context.js';
import { card, empty, formFields, heading, hiddenFields, options } from '../widgets.js';

/** A browser forgets a chosen file, so the form carries it on to the next test. */
export interface Upload {
  name: string;
  raw: Buffer;
}

export interface Test {
  upload?: Upload;
  verdict?: Content;
  result?: Content;
}

const largestCarried = 8 * 2 ** 20;

const example = 'From: ann@example.org\nTo: support@example.com\nSubject: Help\n\nThe printer is on fire.';

function routeTable(context: Context): Html {
  const items = context
    .application()
    .routes.table.map(({ name }) => html`<li class="missed"><code>${name}</code></li>`);
  return card('Routes, in order', items.length > 0 ? html`<ol class="steps">${items}</ol>` : empty('There are none.'));
}

function carried({ name, raw }: Upload): Content {
  if (raw.length > largestCarried)
    return html`<p class="quiet small"><b>${name}</b> is large. Choose it again for another test.</p>`;
  return html`${hiddenFields({ keptName: name, kept: raw.toString('base64') })}
    <p class="quiet small"><b>${name}</b> is tested again, unless you paste or choose another message.</p>`;
}

export function testerPage(context: Context, { upload, verdict, result }: Test = {}): Page {
  if (!context.canChange)
    return {
      title: 'Routes',
      section: '/routes',
      body: html`<div data-live>${heading('Routes')}${routeTable(context)}</div>`,
    };
  const sources = [
    ...new Set(
      context.accounts.list().flatMap(({ isConfigured, sources }) => (isConfigured ? Object.keys(sources) : [])),
    ),
  ];
  const body = html`${heading('Route tester', 'See where a message would go. No handler runs, and nothing is stored.')}
    ${verdict}
    <div class="columns ${!!result && 'answered'}">
      <form class="card fields" method="post" action="/routes" enctype="multipart/form-data" data-drop>
        ${formFields(context)}
        <label>Paste a message, with its headers
          <textarea class="mono" name="raw" rows="12" spellcheck="false" placeholder="${example}">\n${!upload && context.field('raw')}</textarea>
        </label>
        <label>Or choose a file, or drop one here <input type="file" name="file"></label>
        ${upload && carried(upload)}
        <div class="halves">
          <label>Delivered to <input name="to" value="${context.field('to')}" placeholder="As its headers say"></label>
          ${accountField(context, context.field('account'), 'As it was stored, or the first')}
          ${sources.length > 1 && html`<label>Source <select name="source"><option value="">As it was stored, or the first</option>${options(sources, context.field('source'))}</select></label>`}
        </div>
        <div><button class="primary">Test</button></div>
      </form>
      ${result ? html`<div>${result}</div>` : html`<div data-live>${routeTable(context)}</div>`}
    </div>`;
  return { title: 'Route tester', section: '/routes', body };
}
