/** One server of an autoconfig file. `fields` replace the usual ones. */
export function serverXml(type: string, hostname: string, fields: Record<string, string | number> = {}): string {
  const tag = type === 'smtp' ? 'outgoingServer' : 'incomingServer';
  const usual = { port: { smtp: 465, pop3: 995 }[type] ?? 993, socketType: 'SSL', username: '%EMAILADDRESS%' };
  const all = Object.entries({ hostname, ...usual, authentication: 'password-cleartext', ...fields });
  return `<${tag} type="${type}">${all.map(([name, text]) => `\n  <${name}>${text}</${name}>`).join('')}</${tag}>`;
}

export function autoconfigXml(...servers: string[]): string {
  return `<?xml version="1.0"?>
<clientConfig version="1.1"><emailProvider id="x"><displayName>Google</displayName>
${servers.join('\n')}
</emailProvider></clientConfig>`;
}
