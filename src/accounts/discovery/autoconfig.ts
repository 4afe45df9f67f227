import { DomUtils, parseDocument } from 'htmlparser2';
import { splitAddress } from '../../base/address.js';
import { isOAuthHost } from './providers.js';
import { firstUsable, type Server, type Servers } from './servers.js';

type Node = ReturnType<typeof parseDocument>['children'][number];

/** The parser takes quadratic time on deep nesting. Real files have a few hundred tags. */
const maxTags = 3000;

const tlsModes = new Map([
  ['SSL', 'implicit'],
  ['STARTTLS', 'starttls'],
]);

const named = (name: string, nodes: Node[]) => DomUtils.getElementsByTagName(name, nodes, false);

const textsOf = (name: string, nodes: Node[]): string[] =>
  named(name, nodes).map((element) => DomUtils.textContent(element).trim());

/** Reads the format of draft-ietf-mailmaint-autoconfig. Of each type, the first server that we can use is taken. */
export function readAutoconfig(xml: string, address: string): Servers {
  if (xml.split('<').length > maxTags) return {};
  const [config] = named('clientConfig', parseDocument(xml, { xmlMode: true }).children);
  const [provider] = named('emailProvider', config?.children ?? []);

  const { local, domain } = splitAddress(address);
  const placeholders: Record<string, string> = { ADDRESS: address, LOCALPART: local, DOMAIN: domain };
  const filled = (text: string): string =>
    text.replace(/%EMAIL(ADDRESS|LOCALPART|DOMAIN)%/g, (_, name: string) => placeholders[name] ?? '');

  function offersIn(nodes: Node[]): Record<keyof Server, unknown>[] {
    const field = (name: string): string => textsOf(name, nodes)[0] ?? '';
    const host = filled(field('hostname'));
    const user = filled(field('username')) || address;
    const methods = textsOf('authentication', nodes);
    const takesPassword = methods.length === 0 || methods.some((name) => /^(password-|plain$|secure$)/.test(name));
    const canLogIn = takesPassword || isOAuthHost(host);
    // The name ends up in files and on pages, so a stranger may add nothing to it but the characters of a login.
    const isPlainName = /^[\p{L}\p{N}_.@+=/\\-]*$/u.test(user.replace(local, ''));
    const tls = tlsModes.get(field('socketType').toUpperCase());
    return canLogIn && isPlainName ? [{ host, port: field('port'), tls, user }] : [];
  }

  const first = (tag: string, type: string): Server | undefined =>
    firstUsable(
      named(tag, provider?.children ?? [])
        .filter(({ attribs }) => attribs.type === type)
        .flatMap(({ children }) => offersIn(children)),
    );

  return {
    imap: first('incomingServer', 'imap'),
    pop3: first('incomingServer', 'pop3'),
    smtp: first('outgoingServer', 'smtp'),
  };
}
