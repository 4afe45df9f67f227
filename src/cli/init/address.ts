import { type Discovered, discover } from '../../accounts/discovery/index.js';
import { providers } from '../../accounts/discovery/providers.js';
import { Network } from '../../base/network.js';
import { CommandError, exitCodes } from '../exit.js';
import { print, table } from '../output.js';
import { type Setup, setupFor } from './providers.js';

/** The operator names the address herself, so its servers may be on her own network. */
const privateNetworks = [
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '100.64.0.0/10',
  '127.0.0.0/8',
  'fc00::/7',
  '::1',
];

const origins: Record<Discovered['foundBy'], string> = {
  'known-provider': "the domain's MX record",
  autoconfig: "the domain's autoconfig file",
  ispdb: "Thunderbird's database",
  'mx-autoconfig': "the autoconfig file of the domain's MX host",
  'mx-ispdb': "the entry for the domain's MX host in Thunderbird's database",
  srv: "the domain's SRV records",
};

const nothingFound = (address: string): string => `Found no mail server with TLS for ${address}, and wrote nothing.
Check the spelling, and that this machine is online. Or name the provider yourself:
  mailyard init --provider gmail      for Google Workspace behind a mail filter
  mailyard init --provider microsoft  for Microsoft 365 behind a mail filter
  mailyard init --provider imap       for any other, with the hosts from its help pages or your mail program`;

/** The example's variables for the servers. POP3 is used only when there is no IMAP. */
function variablesOf({ imap, pop3, smtp }: Discovered): Record<string, string> {
  const servers = Object.entries(imap ? { IMAP: imap, SMTP: smtp } : { POP3: pop3, SMTP: smtp });
  return Object.fromEntries(
    servers.flatMap(([name, server]) =>
      server
        ? (['host', 'port', 'tls', 'user'] as const).map((key) => [`${name}_${key.toUpperCase()}`, String(server[key])])
        : [],
    ),
  );
}

function passwordStep({ provider, password, appPasswordUrl }: Discovered): string {
  if (password === 'own')
    return "Have the mailbox's password at hand. With two-step login, you may need an app password.";
  return `At ${provider}, make an app password. The account's own does not work.${appPasswordUrl ? `\n${appPasswordUrl}` : ''}`;
}

const outlookSetup: Omit<Setup, 'name'> = {
  steps: [
    'In Microsoft Entra, register an application for personal accounts. Make no secret, and add the\n' +
      'desktop redirect URI http://localhost',
  ],
  login: 'to sign in',
  values: { TENANT_ID: 'consumers' },
};

function setupOf(found: Discovered): Omit<Setup, 'name'> {
  if (found.oauth === 'google') return setupFor('gmail');
  if (found.oauth) return { ...setupFor('microsoft'), ...(found.microsoftAccount === 'personal' && outlookSetup) };
  if (found.foundBy === 'known-provider' && found.provider === providers.fastmail.name) return setupFor('fastmail');
  const relaySteps = found.smtp ? [] : ["Find your provider's SMTP host, since none with TLS was published."];
  return { steps: [passwordStep(found), ...relaySteps], values: variablesOf(found) };
}

function summaryOf(address: string, found: Discovered): string {
  const heading = `${address} is at ${found.provider}, according to ${origins[found.foundBy]}.`;
  if (found.oauth === 'microsoft')
    return `${heading}\nNo password works there, so this sets up Microsoft Graph with OAuth2.`;
  const rows = Object.entries({ IMAP: found.imap, POP3: found.pop3, SMTP: found.smtp }).flatMap(([name, server]) =>
    server
      ? [
          [
            `  ${name}`,
            `${server.host}:${server.port}`,
            server.tls === 'implicit' ? 'TLS' : 'STARTTLS',
            `as ${server.user}`,
          ],
        ]
      : [],
  );
  const choice = `This sets up OAuth2. An app password works too, as auth.pass: ${found.appPasswordUrl}`;
  return [heading, table(rows), ...(found.oauth ? [choice] : [])].join('\n');
}

const confirmation =
  "Make sure that the servers above are your provider's before you give them a password. They lie outside\n" +
  'your domain, and were found through DNS, which can be forged.';

/** Looks up the servers of an address, and prints them. It rejects when there are none. */
export async function discoverSetup(address: string): Promise<Setup> {
  const found = await discover(address, { network: new Network(privateNetworks) });
  if (!found) throw new CommandError(nothingFound(address), exitCodes.noInput);
  await print(`${summaryOf(address, found)}\n`);
  const setup = setupOf(found);
  return {
    ...setup,
    name: address,
    steps: [...(found.needsConfirmation ? [confirmation] : []), ...setup.steps],
    values: { MAIL_ADDRESS: address, ...setup.values },
  };
}
