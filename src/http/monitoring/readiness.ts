import type { Role } from '../../base/part.js';
import { loginHint } from '../../oauth/tokens.js';
import type { ServerSettings } from '../settings.js';
import { lostGrant } from './diagnosis.js';
import { publicName } from './labels.js';
import type { Problem, SourceStatus, Status } from './report.js';
import { transportNeedsLogin } from './stalls.js';

/** What /readyz answers. It needs no token, so it names no account, host or address, and nothing that a handler said. */
export interface Readiness {
  ready: boolean;
  problems: string[];
  /** Problems that delay mail without making this daemon unready. */
  warnings?: string[];
}

const seeStatus = 'See `mailyard status`.';

/** Addresses, host names and IP addresses. */
const identifiers =
  /[^\s<"]*@[^\s>"]+|\b[a-z\d-]+(\.[a-z\d-]+)*\.[a-z]{2,}\b\S*|\b\d{1,3}(\.\d{1,3}){3}\b|\b[\da-f]{0,4}(:[\da-f]{0,4}){3,7}/g;

function accountsIn({ sources, transport }: ServerSettings): string[] {
  return [...Object.values(sources), transport].flatMap((server) => {
    const { host, auth } = Object(server);
    return [host, auth?.user].filter((name) => typeof name === 'string' && name.length > 2);
  });
}

/** What a server said, as a sentence to follow another. */
function serverWords(words: string | undefined, settings: ServerSettings): string {
  if (!words) return '';
  const blanked = words.slice(0, 500).replace(identifiers, '…');
  return ` The server said: "${accountsIn(settings).reduce((text, name) => text.replaceAll(name, '…'), blanked)}".`;
}

function aboutSource({ name, error, syncedAt }: SourceStatus, settings: ServerSettings): string {
  const shown = publicName(name);
  if (error?.code === 'login-needed') {
    return `${lostGrant(`source ${shown}`)} ${loginHint(shown === name ? name : 'SOURCE')}`;
  }
  const age = syncedAt ? 'has not synced lately' : 'has never synced';
  const complaint = error?.needsUser ? 'needs a person' : error?.stalled ? 'cannot get the mail that waits' : age;
  return `The source ${shown} ${complaint}.${serverWords(error?.serverReply, settings)} ${seeStatus}`;
}

function aboutTransport({ text, mend }: Problem, { transport }: Status, settings: ServerSettings): string {
  const { pause } = transport;
  if (!pause || transportNeedsLogin(transport)) return `${text} ${mend}`;
  const isPublic = !mend.includes('@') && !accountsIn(settings).some((name) => mend.includes(name));
  const words = serverWords(pause.serverReply, settings) || ' The relay takes no mail.';
  return `Sending is paused.${words} ${isPublic ? `${mend} ` : ''}${seeStatus}`;
}

/** The problem's text names a folder or a bucket, so it is left out. */
function aboutBodies({ code, serverReply }: Problem, settings: ServerSettings): string {
  const cause = code === 'disk-full' ? ' Their disk is full.' : serverWords(serverReply, settings);
  return `Bodies cannot be stored or read.${cause} ${seeStatus}`;
}

function aboutQueues({ queues }: Status, settings: ServerSettings): string[] {
  return Object.values(queues).flatMap(({ stall, retrying }) => {
    if (!stall) return [];
    const words = stall.cause ? serverWords(retrying?.serverReply, settings) : '';
    return [`${stall.text}${words} ${stall.cause ? seeStatus : stall.mend}`];
  });
}

/** A stall must not take the daemons that only serve HTTP out of their load balancer: they can still store mail. */
export function readinessOf(status: Status, roles: readonly Role[], settings: ServerSettings): Readiness {
  const problems: string[] = [];
  const warnings: string[] = [];
  const add = (counts: boolean, ...texts: string[]): number => (counts ? problems : warnings).push(...texts);
  const works = roles.some((role) => role !== 'http');

  // Among several accounts, the top-level sources are only those of one.
  const unhealthy = status.accounts ? [] : status.sources.filter(({ healthy }) => !healthy);
  for (const source of unhealthy) add(roles.includes('fetch'), aboutSource(source, settings));
  for (const problem of status.problems) {
    const isError = problem.severity === 'error';
    if (problem.about === 'transport')
      add(isError && roles.includes('send'), aboutTransport(problem, status, settings));
    if (problem.about === 'provenance') add(isError && works, `${problem.text} ${problem.mend}`);
    if (problem.about === 'bodies') add(works, aboutBodies(problem, settings));
    if (problem.about === 'store' && isError) add(works, `${problem.text} ${problem.mend}`);
  }
  const isWarnedOf = (topic: Problem['about']): boolean =>
    status.problems.some(({ about, severity }) => about === topic && severity === 'warning');
  if (status.problems.some(({ about }) => about === 'account')) add(false, `An account needs attention. ${seeStatus}`);
  if (isWarnedOf('reload')) add(false, `A change could not be loaded, so the old code still runs. ${seeStatus}`);
  if (isWarnedOf('retention')) add(false, `Some mail is refused or pruned unread, or soon may be. ${seeStatus}`);
  if (isWarnedOf('waiting') || isWarnedOf('queue')) add(false, `Some mail is held or put off. ${seeStatus}`);
  if (isWarnedOf('filing')) add(false, `A message was not flagged or moved. ${seeStatus}`);
  add(works, ...aboutQueues(status, settings));
  return { ready: problems.length === 0, problems, ...(warnings.length > 0 && { warnings }) };
}
