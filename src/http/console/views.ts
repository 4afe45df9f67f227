import { cancel, giveVerdict, remove, retry, retryFailed, routeAgain } from './actions.js';
import { pulsePage } from './alerts.js';
import type { Context, View } from './context.js';
import { downloadAttachment, downloadRaw, showHtml, showPicture } from './files.js';
import { accountPage, removeAccount, setPaused } from './pages/account.js';
import { accountsPage } from './pages/accounts.js';
import { answerMail, composePage, deliverLetter } from './pages/compose.js';
import { conversationPage, threadPage } from './pages/conversation.js';
import { mailPage, standingPage, submitDraft } from './pages/draft.js';
import { draftsPage } from './pages/drafts.js';
import { listPage } from './pages/list.js';
import { overviewPage } from './pages/overview.js';
import { recordPage } from './pages/record.js';
import { addSuppression, removeSuppression, suppressionsPage } from './pages/suppressions.js';
import { keepSample, showTemplateHtml, templatesPage } from './pages/templates.js';
import { testRoutes, testStored } from './pages/tester.js';
import { testerPage } from './pages/tester-form.js';
import { type Direction, findRecord } from './records.js';
import { deleteSelected, retrySelected } from './selection.js';

/** By method and path. */
type Views = Record<`${'GET' | 'POST'} /${string}`, View>;

const recordViews = (direction: Direction): Views => ({
  [`GET /${direction}`]: (context: Context) => listPage(context, direction),
  [`POST /${direction}/retry`]: (context: Context) => retryFailed(context, direction),
  [`GET /${direction}/:id/html`]: (context: Context) => showHtml(context, direction),
  [`GET /${direction}/:id/raw`]: (context: Context) => downloadRaw(context, direction),
  [`GET /${direction}/:id/attachments/:number`]: (context: Context) => downloadAttachment(context, direction),
  [`GET /${direction}/:id/pictures/:number`]: (context: Context) => showPicture(context, direction),
  [`GET /${direction}/:id/conversation`]: (context: Context) => conversationPage(context, direction),
  [`POST /${direction}/:id/retry`]: (context: Context) => retry(context, direction),
  [`POST /${direction}/:id/delete`]: (context: Context) => remove(context, direction),
});

export const everydayViews: Views = {
  'GET /': overviewPage,
  'GET /all': (context) => listPage(context, 'all'),
  'GET /threads/:id': threadPage,
  'GET /accounts': accountsPage,
  'GET /accounts/:id': accountPage,
  'POST /accounts/:id/pause': (context) => setPaused(context, true),
  'POST /accounts/:id/resume': (context) => setPaused(context, false),
  'POST /accounts/:id/remove': (context) => removeAccount(context, false),
  'POST /accounts/:id/purge': (context) => removeAccount(context, true),
  'GET /pulse': pulsePage,
  'POST /selected/retry': (context) => retrySelected(context, { releases: false }),
  'POST /selected/release': (context) => retrySelected(context, { releases: true }),
  'POST /selected/delete': deleteSelected,
  ...recordViews('inbound'),
  ...recordViews('outbound'),
  'GET /inbound/:id': async (context) => recordPage(context, await findRecord(context, 'inbound')),
  'GET /outbound/:id': mailPage,
  'POST /outbound/:id': submitDraft,
  'GET /outbound/:id/standing': standingPage,
  'POST /outbound/:id/cancel': cancel,
  'GET /drafts': draftsPage,
  'POST /inbound/:id/route': routeAgain,
  'GET /submissions': (context) => listPage(context, 'submissions'),
  'GET /suppressions': suppressionsPage,
  'POST /suppressions': addSuppression,
  'POST /suppressions/remove': removeSuppression,
  'GET /routes': (context) => testerPage(context),
  'GET /inbound/:id/routes': testStored,
  'POST /routes': testRoutes,
};

export const spamViews: Views = {
  'POST /inbound/:id/spam': (context) => giveVerdict(context, 'spam'),
  'POST /inbound/:id/ham': (context) => giveVerdict(context, 'ham'),
};

/** These forge inbound mail, so production does not have them at all. */
export const developmentViews: Views = {
  'GET /compose': composePage,
  'POST /compose': deliverLetter,
  'POST /outbound/:id/answer': answerMail,
  'GET /templates': templatesPage,
  'POST /templates': keepSample,
  'GET /templates/html': showTemplateHtml,
};
