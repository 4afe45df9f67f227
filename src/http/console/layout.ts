import { hasSeveral } from '../../accounts/overview.js';
import { type Content, type Html, html } from '../../base/html.js';
import { plural } from '../../base/words.js';
import { assets } from './assets/index.js';
import type { Context, Page } from './context.js';
import { type IconName, icon } from './icons.js';
import { outcomeNotice } from './outcomes.js';
import { current, formFields, hiddenFields, quantity } from './widgets.js';

function navigation(context: Context, { section, drafts = 0 }: Page): Html {
  const link = (name: IconName, label: Content, path = `/${name}`): Html =>
    html`<a href="${path}" ${current(path === section)}>${icon(name)}${label}</a>`;
  const isShared = hasSeveral(context.accounts);
  const owner = isShared ? plural(context.accounts.list().length, 'account') : context.settings.address;
  return html`<nav aria-label="Sections">
      ${link('overview', 'Overview', '/')}
      <div data-drafts>${drafts > 0 && link('compose', html`Drafts <span class="count">${quantity(drafts)}</span>`, '/drafts')}</div>
      ${link('all', 'All mail')}
      ${link('inbound', 'Inbound')} ${link('outbound', 'Outbound')}
      ${Object.keys(context.settings.forms).length > 0 && link('submissions', 'Submissions')}
      ${isShared && link('accounts', 'Accounts')}
      ${link('suppressions', 'Suppressions')} ${link('routes', context.canChange ? 'Route tester' : 'Routes')}
      ${context.development && [html`<h2>Development</h2>`, link('compose', 'Compose'), link('templates', 'Templates')]}
    </nav>
    <footer><span title="${owner}">${owner}</span>
      <form method="post" action="/logout">${formFields(context)}<button class="plain">Log out</button></form></footer>`;
}

/** The one search box, on every page. */
function searchForm({ search }: Page): Html {
  const { path = '/all', filters = {} } = search ?? {};
  const { q, since, until, zone, ...kept } = filters;
  return html`<form class="finder ${!search && 'brief'}" role="search" action="${path}">
    <div class="box">${icon('search')}<input type="search" name="q" value="${q}" aria-label="Search" maxlength="1000"
      placeholder="Name, address, order number, any words"></div>
    <label>Since <input type="date" name="since" value="${since}" max="9999-12-31"></label>
    <label>Until <input type="date" name="until" value="${until}" max="9999-12-31"></label>
    <input type="hidden" name="zone" value="${zone}">${hiddenFields(kept)}
    <button>Search</button>
  </form>`;
}

export function layout(page: Page, context?: Context): Html {
  return html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${page.title} · Mailyard</title>
  <link rel="icon" href="${assets.icon.path}">
  <link rel="stylesheet" href="${assets.style.path}">
  <script type="module" src="${assets.script.path}"></script>
</head>
<body class="${context ? 'console' : 'login'}" data-once="${context?.once}">
  ${context && html`<a class="skip" href="#main">Skip to the content</a>`}
  <header>
    <a class="brand" href="/"><img src="${assets.icon.path}" alt="" width="26" height="26">Mailyard
      ${context?.development && html`<span class="tag">dev</span>`}
      ${context?.canApprove === false && html`<span class="tag">read-only</span>`}</a>
    ${context && navigation(context, page)}
  </header>
  <main id="main">${context && [searchForm(page), html`<div data-alerts>${page.alerts}</div>`, outcomeNotice(context)]}${page.body}</main>
</body>
</html>`;
}
