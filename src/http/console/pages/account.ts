import { type AccountView, describeServer } from '../../../accounts/view.js';
import { type Content, type Html, html } from '../../../base/html.js';
import { readWholeAccount } from '../../monitoring/account.js';
import { accountPath, unknownAccount } from '../accounts.js';
import { type Answer, type Context, type Page, pathTo } from '../context.js';
import { findRows } from '../listing.js';
import { action, badge, card, confirmed, empty, facts, heading, notice, quantity } from '../widgets.js';
import { accountTones } from './accounts.js';
import { problemNotice } from './overview.js';
import { rowList } from './rows.js';

const maxLatest = 8;

function buttons(context: Context, { id, paused, configured }: AccountView): Content {
  if (configured || !context.canChange) return undefined;
  const button = (verb: string, label: string, look: string): Content =>
    action(context, `${accountPath(id)}/${verb}`, label, look);
  const removal = `Remove ${id}? Its logins and tokens are forgotten, and its queued mail is cancelled.`;
  return [
    paused
      ? confirmed(
          'Resume',
          `Fetch for ${id} again, and send its mail that has waited?`,
          button('resume', 'Resume it', 'primary'),
        )
      : confirmed(
          'Pause',
          `Fetch and send nothing for ${id}? Its mail will wait.`,
          button('pause', 'Pause it', 'primary'),
        ),
    confirmed('Remove', `${removal} Its stored mail stays.`, button('remove', 'Remove it', 'danger')),
    confirmed(
      'Purge',
      `${removal} All that is stored of it is deleted for good.`,
      button('purge', 'Purge it', 'danger'),
    ),
  ];
}

function keysCard({ aliases, sources, transport, dkim, saveSent, data, configured }: AccountView): Html {
  const pairs = facts([
    ['Defined', configured ? 'In the configuration, and changed only there' : 'At run time'],
    ['Aliases', aliases.join(', ')],
    ...Object.entries(sources).map(
      ([name, source]) => ['Source', html`<b>${name}</b>: ${describeServer(source)}`] as const,
    ),
    ['Transport', describeServer(transport)],
    ['DKIM', dkim && `${dkim.selector}._domainkey.${dkim.domain}`],
    ['Sent copies', saveSent && `At the source ${saveSent.source}`],
    ['Data', data !== undefined && html`<code>${JSON.stringify(data)}</code>`],
  ]);
  return card('Details', pairs);
}

export async function accountPage(context: Context): Promise<Page> {
  const { store, accounts, accountManager, development } = context;
  const id = context.param('id');
  const [account, view] = [await accounts.find(id), await accountManager.get(id)];
  if (!account || !view) throw unknownAccount();
  const [{ problems, outbox }, { rows }] = await Promise.all([
    store.daemons().then((daemons) => readWholeAccount(store, account, daemons)),
    findRows(context, ['inbound', 'outbound'], { account: id, limit: maxLatest }),
  ]);
  const link = (path: string, label: string): Html => html`<a href="${pathTo(path, { account: id })}">${label}</a>`;
  const links = html`<p class="links">${link('/inbound', 'Inbound')}${link('/outbound', 'Outbound')}
    ${link('/suppressions', 'Suppressions')}${development && link('/compose', 'Compose')}</p>`;
  const queue = facts([
    ['Due', quantity(outbox.due)],
    ['Being sent', quantity(outbox.active)],
    ['For later', quantity(outbox.later)],
  ]);
  const latest = rowList(rows.map((row) => ({ ...row, account: undefined })));
  const about = html`${badge(accountTones[view.state], view.state)} ${view.address}`;
  const body = html`<div data-live>${heading(id, about, buttons(context, view))}
    ${problems.length > 0 ? problems.map(problemNotice) : view.problem && notice('warn', view.problem)}
    <div class="columns"><div>${keysCard(view)}</div><div>${card('Outbox', queue)}</div></div>
    ${card('Latest', rows.length > 0 ? latest : empty('Nothing has arrived or been written yet.'), links)}</div>`;
  return { title: id, section: '/accounts', body };
}

export async function setPaused(context: Context, paused: boolean): Promise<Answer> {
  const { id } = await context.accountManager.update(context.param('id'), { paused });
  const done = paused ? 'paused' : 'resumed';
  context.log.info({ account: id }, `the account was ${done} in the console`);
  return { redirect: pathTo(accountPath(id), { done }) };
}

export async function removeAccount(context: Context, purge: boolean): Promise<Answer> {
  const id = context.param('id');
  if (!(await context.accountManager.remove(id, { purge }))) throw unknownAccount();
  context.log.info({ account: id, purge }, 'the account was removed in the console');
  return { redirect: pathTo('/accounts', { done: purge ? 'purged' : 'removed' }) };
}
