import { FormerMailboxError, type Logins, OtherMailboxError, type Side, sides } from '../../accounts/connect/logins.js';
import type { Failure } from '../../accounts/connect/trial.js';
import { discover } from '../../accounts/discovery/index.js';
import { canonical, isAddress } from '../../base/address.js';
import { InputError } from '../../base/errors.js';
import type { Filled, Problem, Typed } from './controls.js';
import { type Answer, finish } from './finish.js';
import { formerMailbox, notices } from './notices.js';
import { firstPage, loginPage, reconnectPage } from './pages.js';
import { readServers, typedFor } from './server-form.js';
import { isReconnecting, type Visit } from './visit.js';

export const leads: Record<Side, string> = {
  reading: 'Reading mail did not work.',
  sending: 'Sending mail did not work.',
};

function problemsOf(failures: Failure[], logins: Logins, isEditable: boolean): Problem[] {
  if (failures.filter(({ kind }) => kind === 'refused').length === 2) {
    const lead = 'The password was not accepted, for reading or for sending.';
    return [{ lead, text: 'Check it, and type it again.', field: 'password' }];
  }
  const remedy = isEditable ? 'Check its name, port and security below.' : 'Try again later.';
  return failures.map(({ side, kind }) => ({
    lead: leads[side],
    text:
      kind === 'refused'
        ? `${logins[side]?.host} did not accept the user name or the password.`
        : `We could not reach ${logins[side]?.host}${logins[side]?.tls === 'none' ? '' : ' securely'}. ${remedy}`,
  }));
}

function withPasswords(servers: Logins, { password, sendingPassword }: Typed): Logins {
  const login = (side: Side, pass?: string): Logins[Side] => {
    const server = servers[side];
    return server?.host ? { ...server, auth: { user: server.auth.user, pass } } : undefined;
  };
  return { ...servers, reading: login('reading', password), sending: login('sending', sendingPassword || password) };
}

/** The account may have changed since the form was shown. A password goes only to the hosts that its owner has seen. */
function isFormOf(known: Logins, typed: Typed): boolean {
  return sides.every((side) => {
    const [host, user = ''] = [typed[`${side}Host`], typed[`${side}User`]].map((text) => text?.trim().toLowerCase());
    const server = known[side];
    return !server?.host || (host === server.host.toLowerCase() && ['', server.auth.user.toLowerCase()].includes(user));
  });
}

const otherMailbox: Problem = { text: 'This link belongs to another mailbox, or to other servers.' };

async function logIn(visit: Visit, address: string, typed: Typed): Promise<Answer> {
  const filled: Filled = { typed, problems: [] };
  const known = isReconnecting(visit) ? visit.known : undefined;
  const again = (problems: Problem[]): Answer => (known ? reconnectPage : loginPage)(visit, { typed, problems });
  if (known && !isFormOf(known, typed)) return again([otherMailbox]);
  if (!typed.password) filled.problems.push({ field: 'password', text: 'Enter your password.' });
  const logins = withPasswords(known ?? (await readServers(visit, address, filled)), typed);
  if (filled.problems.length > 0) return again(filled.problems);
  if (!(await visit.links.allows(visit.token, 'logins'))) return notices.exhausted;
  try {
    const outcome = await finish(visit, logins);
    return Array.isArray(outcome) ? again(problemsOf(outcome, logins, !known)) : outcome;
  } catch (error) {
    if (error instanceof FormerMailboxError) return again([formerMailbox]);
    if (error instanceof OtherMailboxError) return again([otherMailbox]);
    if (!(error instanceof InputError && /\.auth\.(user|pass)$/.test(error.field))) throw error;
    return again([
      { text: 'The user name or the password holds an invisible character. Type it, and do not paste it.' },
    ]);
  }
}

async function findServers(visit: Visit, address: string): Promise<Answer> {
  if (!(await visit.links.allows(visit.token, 'discoveries'))) return notices.exhausted;
  const found = await discover(address, { network: visit.services.accounts.network });
  const intro = `We could not find ${found ? 'all ' : ''}the settings for this address. Check that it is spelled correctly.`;
  return loginPage(visit, { typed: typedFor(address, found), problems: [] }, intro);
}

/** Answers each of the page's forms. */
export async function answerForm(visit: Visit, given: Typed): Promise<Answer> {
  const { known } = visit;
  const address = given.address?.trim() || known?.address || '';
  const typed: Typed = { ...given, address: known?.address ?? address };
  const refuse = (problem: Problem): Answer => firstPage(visit, { typed, problems: [problem] });
  if (known && canonical(address) !== canonical(known.address))
    return refuse({ text: `This link is for ${known.address}, and cannot connect another mailbox.` });
  if (!isAddress(address)) return refuse({ field: 'address', text: 'Enter a whole address, such as ann@example.com.' });
  if (typed.step === 'login') return logIn(visit, address, typed);
  if (isReconnecting(visit)) return reconnectPage(visit, { typed, problems: [] });
  if (typed.step === 'manual') return loginPage(visit, { typed: typedFor(address), problems: [] });
  return findServers(visit, address);
}
