import { providers } from '../../accounts/discovery/providers.js';

export type Provider = 'gmail' | 'microsoft' | 'fastmail' | 'imap';

/** What a provider changes in the example project. */
export interface Recipe {
  /** Code for the top of the config file. */
  preamble: string;
  /** The values of these two keys, as code. */
  source: string;
  transport: string;
  /** Lines for .env.example. */
  variables: string;
  /** Files with secrets, besides .env. */
  ignored?: string[];
  /** What to do at the provider, and which login, if any, follows. */
  steps: string[];
  login?: string;
}

/** What `init` writes and prints for a provider or an address. */
export interface Setup extends Pick<Recipe, 'steps' | 'login'> {
  name: string;
  /** Without one, the example's own configuration is written. */
  recipe?: Recipe;
  /** The variables of .env.example that are known already. */
  values?: Record<string, string>;
}

const gmail: Recipe = {
  preamble: `// A service account needs no browser. Without its key, a person consents once, in \`mailyard login inbox\`.
const oauth2 = env.GOOGLE_KEY
  ? ({ provider: 'google', grant: 'service-account', key: env.GOOGLE_KEY } as const)
  : ({ provider: 'google', clientId: env.CLIENT_ID, clientSecret: env.CLIENT_SECRET } as const);
const auth = { user: env.MAIL_USER || env.MAIL_ADDRESS, oauth2 };`,
  source: `{ type: 'imap', host: '${providers.gmail.imap}', auth }`,
  transport: `{ type: 'smtp', host: '${providers.gmail.smtp}', auth, rateLimit: { max: 2000, per: '24h' } }`,
  variables: `# The account's own address, if MAIL_ADDRESS is an alias.
MAIL_USER=

# An OAuth client of the type Desktop app.
CLIENT_ID=
CLIENT_SECRET=

# Or, in Workspace, a service account's key: its JSON, or its path from the config folder.
# GOOGLE_KEY=../service-account.json`,
  ignored: ['service-account.json'],
  steps: [
    'In the Google Cloud console, make an OAuth client of the type Desktop app.\n' +
      'Or, in Workspace: make a service account, save its key as service-account.json, and in the\n' +
      'Admin console give it domain-wide delegation for the scope https://mail.google.com/',
  ],
  login: 'unless you use a service account',
};

const microsoft: Recipe = {
  preamble: `// With a client secret, the application acts by itself. Without one, a person consents once, in \`mailyard login inbox\`.
const oauth2 = {
  provider: 'microsoft',
  tenant: env.TENANT_ID,
  clientId: env.CLIENT_ID,
  clientSecret: env.CLIENT_SECRET,
  grant: env.CLIENT_SECRET ? 'client-credentials' : 'refresh-token',
} as const;
const auth = { user: env.MAIL_USER || env.MAIL_ADDRESS, oauth2 };
const endpoint = env.GRAPH_ENDPOINT || undefined;`,
  source: "{ type: 'graph', endpoint, auth }",
  transport: "{ type: 'graph', endpoint, auth, rateLimit: { max: 30, per: '1m' } }",
  variables: `# The mailbox's principal name, if MAIL_ADDRESS is not that.
MAIL_USER=

# From the application's registration in Microsoft Entra. With no secret, run \`mailyard login inbox\`.
TENANT_ID=
CLIENT_ID=
CLIENT_SECRET=

# For a national cloud.
# GRAPH_ENDPOINT=https://graph.microsoft.us`,
  steps: [
    'In Microsoft Entra, register an application and make a client secret.\n' +
      'Or, to sign in as a person: make no secret, and add the desktop redirect URI http://localhost',
    'Give it the Graph permissions Mail.ReadWrite and Mail.Send. Application permissions granted\n' +
      'in Entra cover every mailbox; the manual shows how to grant them for this one alone.',
  ],
  login: 'unless you gave a client secret',
};

const fastmail: Recipe = {
  preamble: 'const auth = { user: env.MAIL_USER || env.MAIL_ADDRESS, pass: env.MAIL_PASS };',
  source: `{ type: 'imap', host: '${providers.fastmail.imap}', auth }`,
  transport: `{ type: 'smtp', host: '${providers.fastmail.smtp}', auth }`,
  variables: `# The address that you log in with, if MAIL_ADDRESS is not that.
MAIL_USER=

# An app password. The account's own does not work.
MAIL_PASS=`,
  steps: ['In Fastmail, under Settings, Privacy & Security, make an app password with access to mail.'],
};

const recipes = { gmail, microsoft, fastmail };

/** The example is already written for any IMAP and SMTP server, so the `imap` provider has only steps. */
export function setupFor(name: Provider): Setup {
  if (name === 'imap')
    return { name, steps: ["Find your provider's IMAP and SMTP hosts. Many providers want an app password."] };
  const recipe = recipes[name];
  return { name, recipe, steps: recipe.steps, login: recipe.login };
}
