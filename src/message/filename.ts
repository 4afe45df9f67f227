/** File systems allow 255 bytes; this leaves room for a prefix. */
const MAX_BYTES = 240;

/** A name that is one ordinary file on Linux, macOS and Windows, or '' when nothing of it is left. */
export function safeFilename(name: string): string {
  const plain = shorten(withoutFolders(name))
    .replace(/\p{Bidi_Control}/gu, '') // They can make "fdp.exe" show as "exe.pdf".
    .replace(/[\t\r\n]/g, ' ')
    .replace(/[\p{Cc}<>:"|?*]/gu, '_')
    .replace(/^[\s.]+|[\s.]+$/g, '');
  return /^(?:-|(?:con|prn|aux|nul|com\d|lpt\d) *(?:\.|$))/i.test(plain) ? `_${plain}` : plain;
}

/** A slash before a digit is part of a date or a number, as in 'Invoice 3/2025.pdf', unless the name is plainly a path. */
function withoutFolders(name: string): string {
  const isPath = /^(?:[/~]|[a-z]:)|\\|\.\//i.test(name);
  const path = isPath ? name : name.replace(/\/(?=\d)/g, '_');
  return path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
}

/** Cuts between characters, and keeps the extension. */
function shorten(name: string): string {
  if (Buffer.byteLength(name) <= MAX_BYTES) return name;
  const extension = /\.\w{1,10}$/.exec(name.slice(-11))?.[0] ?? '';
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_BYTES - extension.length));
  return name.slice(0, read) + extension;
}
