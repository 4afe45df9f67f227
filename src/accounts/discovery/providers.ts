import { splitAddress } from '../../base/address.js';
import type { Servers } from './servers.js';

/** How the owner of a mailbox logs in. */
export interface Login {
  /** Which password works: the account's own, one that the owner makes for an application, or none at all. */
  password: 'own' | 'app' | 'none';
  /** The provider's page about making an app password. */
  appPasswordUrl?: string;
  oauth?: 'google' | 'microsoft';
  /** Whether a Microsoft mailbox is at Outlook.com or in an organisation's Microsoft 365. */
  microsoftAccount?: 'personal' | 'work';
}

export interface KnownProvider {
  name: string;
  /** The domains in which its MX hosts lie. */
  mx: string[];
  /** The IMAP host, on port 993. */
  imap: string;
  smtp: string;
  /** Submission is on port 465 unless this says otherwise. */
  smtpPort?: 587;
  login: Login;
  /** Other hosts, for every domain except the provider's own. */
  customDomains?: { except: string[]; imap: string; smtp: string };
  /** IMAP takes the local part as the user, in place of the whole address. */
  imapTakesLocalPart?: true;
}

const zoho = (domain: string): KnownProvider => ({
  name: 'Zoho Mail',
  mx: [domain],
  imap: `imap.${domain}`,
  smtp: `smtp.${domain}`,
  login: { password: 'own' },
  customDomains: {
    except: [domain, domain.replace('zoho', 'zohomail')],
    imap: `imappro.${domain}`,
    smtp: `smtppro.${domain}`,
  },
});

const table = {
  gmail: {
    name: 'Google',
    mx: ['google.com', 'googlemail.com'],
    imap: 'imap.gmail.com',
    smtp: 'smtp.gmail.com',
    login: { oauth: 'google', password: 'app', appPasswordUrl: 'https://support.google.com/accounts/answer/185833' },
  },
  microsoft: {
    name: 'Microsoft 365',
    mx: ['mail.protection.outlook.com', 'mx.microsoft'],
    imap: 'outlook.office365.com',
    smtp: 'smtp.office365.com',
    smtpPort: 587,
    login: { oauth: 'microsoft', microsoftAccount: 'work', password: 'none' },
  },
  outlook: {
    name: 'Outlook.com',
    mx: ['olc.protection.outlook.com'],
    imap: 'outlook.office365.com',
    smtp: 'smtp-mail.outlook.com',
    smtpPort: 587,
    login: { oauth: 'microsoft', microsoftAccount: 'personal', password: 'none' },
  },
  fastmail: {
    name: 'Fastmail',
    mx: ['messagingengine.com'],
    imap: 'imap.fastmail.com',
    smtp: 'smtp.fastmail.com',
    login: { password: 'app', appPasswordUrl: 'https://www.fastmail.help/hc/en-us/articles/360058752854' },
  },
  yahoo: {
    name: 'Yahoo Mail',
    mx: ['am0.yahoodns.net'],
    imap: 'imap.mail.yahoo.com',
    smtp: 'smtp.mail.yahoo.com',
    login: { password: 'app', appPasswordUrl: 'https://help.yahoo.com/kb/SLN15241.html' },
  },
  aol: {
    name: 'AOL Mail',
    mx: ['gm0.yahoodns.net'],
    imap: 'imap.aol.com',
    smtp: 'smtp.aol.com',
    login: { password: 'app' },
  },
  icloud: {
    name: 'iCloud Mail',
    mx: ['icloud.com'],
    imap: 'imap.mail.me.com',
    smtp: 'smtp.mail.me.com',
    smtpPort: 587,
    login: { password: 'app', appPasswordUrl: 'https://support.apple.com/en-us/102654' },
    imapTakesLocalPart: true,
  },
  zoho: zoho('zoho.com'),
  zohoEurope: zoho('zoho.eu'),
  zohoIndia: zoho('zoho.in'),
  gmx: { name: 'GMX', mx: ['gmx.net'], imap: 'imap.gmx.net', smtp: 'mail.gmx.net', login: { password: 'own' } },
  ovh: { name: 'OVHcloud', mx: ['ovh.net'], imap: 'ssl0.ovh.net', smtp: 'ssl0.ovh.net', login: { password: 'own' } },
  gandi: {
    name: 'Gandi',
    mx: ['gandi.net'],
    imap: 'mail.gandi.net',
    smtp: 'mail.gandi.net',
    login: { password: 'own' },
  },
  yandex: {
    name: 'Yandex Mail',
    mx: ['yandex.net'],
    imap: 'imap.yandex.com',
    smtp: 'smtp.yandex.com',
    login: { password: 'app' },
  },
} satisfies Record<string, KnownProvider>;

export const providers: Record<keyof typeof table, KnownProvider> = table;

const all = Object.values(providers);

/** Only whole labels match, so `notgoogle.com` is not Google's. */
export function providerOfMx(exchange: string): KnownProvider | undefined {
  return all.find(({ mx }) => mx.some((domain) => `.${exchange}`.endsWith(`.${domain}`)));
}

/** Microsoft's two services share an IMAP host, so the SMTP host tells them apart. */
export function providerOfHosts(imap: string, smtp?: string): KnownProvider | undefined {
  const matching = all.filter((provider) => [provider.imap, provider.customDomains?.imap].includes(imap));
  return matching.find((provider) => provider.smtp === smtp) ?? matching[0];
}

export function isOAuthHost(host: string): boolean {
  return all.some(({ login, imap, smtp }) => login.oauth && [imap, smtp].includes(host));
}

export function serversAt(provider: KnownProvider, address: string): Servers {
  const { customDomains, smtpPort = 465, imapTakesLocalPart } = provider;
  const { local, domain } = splitAddress(address);
  const { imap, smtp } = customDomains && !customDomains.except.includes(domain) ? customDomains : provider;
  return {
    imap: { host: imap, port: 993, tls: 'implicit', user: imapTakesLocalPart ? local : address },
    smtp: { host: smtp, port: smtpPort, tls: smtpPort === 465 ? 'implicit' : 'starttls', user: address },
  };
}
