import type { Logins, ServerKeys, Side } from '../../accounts/connect/logins.js';
import { isExposed } from '../../accounts/connect/trial.js';
import type { Discovered } from '../../accounts/discovery/index.js';
import { host as hostField } from '../../base/fields.js';
import { type Html, html } from '../../base/html.js';
import { type Filled, input, type Problem, select, type Typed } from './controls.js';
import type { Visit } from './visit.js';

const askedSides = ({ asksSending }: Visit): Side[] => (asksSending ? ['reading', 'sending'] : ['reading']);

/** The fields for the servers that were found. Without any, they hold what is most common. */
export function typedFor(address: string, found?: Discovered): Typed {
  const servers = { reading: found?.imap ?? found?.pop3, sending: found?.smtp };
  const fields = (side: Side, usualPort: number): Typed => {
    const { host, port = usualPort, tls = 'implicit', user = address } = servers[side] ?? {};
    return { [`${side}Host`]: host, [`${side}Port`]: String(port), [`${side}Tls`]: tls, [`${side}User`]: user };
  };
  return {
    address,
    protocol: found && !found.imap ? 'pop3' : 'imap',
    ...fields('reading', 993),
    ...fields('sending', 465),
  };
}

export const sendingPassword = (filled: Filled): Html =>
  input(filled, 'sendingPassword', 'Password for sending', 'otherPassword', 'Leave it empty if it is the same.');

export function serverFields(visit: Visit, filled: Filled): Html[] {
  const hasPrivateNetworks = !!visit.services.settings.privateNetworks?.length;
  const security = {
    implicit: 'SSL/TLS',
    starttls: 'STARTTLS',
    ...(hasPrivateNetworks && { none: 'None' }),
  };
  return askedSides(visit).map(
    (side) => html`<fieldset><legend>${side === 'reading' ? 'Reading mail' : 'Sending mail (SMTP)'}</legend>
${side === 'reading' && select(filled, 'protocol', 'Kind of server', { imap: 'IMAP (most common)', pop3: 'POP3' })}
${input(filled, `${side}Host`, 'Server', 'text', `Such as ${side === 'reading' ? 'imap' : 'smtp'}.example.com`)}
<div class="pair">${input(filled, `${side}Port`, 'Port', 'number')}${select(filled, `${side}Tls`, 'Security', security)}</div>
${input(filled, `${side}User`, 'User name', 'text')}
${side === 'sending' && sendingPassword(filled)}</fieldset>`,
  );
}

/** Reads the servers from the form, without their passwords. What is wrong with them is added to its problems. */
export async function readServers(visit: Visit, address: string, { typed, problems }: Filled): Promise<Logins> {
  const logins: Logins = { address };
  for (const side of askedSides(visit)) {
    const value = (name: string): string => typed[side + name]?.trim() ?? '';
    const refuse = (name: string, text: Problem['text']): void => void problems.push({ field: side + name, text });
    const host = hostField.safeParse(value('Host')).data?.toLowerCase();
    const port = /^\d+$/.test(value('Port')) ? Number(value('Port')) : 0;
    const server: ServerKeys = {
      type: side === 'sending' ? 'smtp' : typed.protocol === 'pop3' ? 'pop3' : 'imap',
      host,
      port,
      tls: ['starttls', 'none'].find((mode) => mode === value('Tls')) ?? 'implicit',
      auth: { user: value('User') || address },
    };
    if (!host) refuse('Host', `Enter the name of the server for ${side} mail.`);
    else if (await isExposed(server, visit.services.accounts.network))
      refuse('Tls', `Choose SSL/TLS or STARTTLS for ${side}, so that nobody can read your password on its way.`);
    if (port < 1 || port > 65_535) refuse('Port', `Check the port for ${side}.`);
    logins[side] = server;
  }
  return logins;
}
