import { hash } from 'node:crypto';
import { detectExtension, detectMimeType } from 'nodemailer/lib/mime-funcs/mime-types';
import type { TextReader } from './charset/reader.js';
import { safeFilename } from './filename.js';
import { byImageName, imageName, type Named } from './image-names.js';
import { withLazy } from './lazy.js';
import type { Attachment } from './message.js';

/** A part that is not body text, with the name and type that its sender gave it. */
export interface File extends Named {
  name: string;
  type: string;
  charset?: string;
  content(): Buffer;
}

const UNKNOWN_TYPE = 'application/octet-stream';
/** At most this many characters of image references are read, which is enough for ten thousand images. */
const MAX_REFERENCES = 500_000;
/** These match a `cid:` URL anywhere, and any other name that is the source of an image. */
const REFERENCES = [
  /cid:((?<=["']cid:)[^"'<>]{1,998}|[^\s"'<>)]{1,998})/gi,
  /\ssrc\s{0,9}=\s{0,9}["']?(?!data:)((?<=["'])[^"']{1,998}|[^\s"'<>]{1,998})/gi,
];

const origins = new WeakMap<Attachment, { reader: TextReader; charset?: string }>();

/** Reads the start of a decoded message's attachment as text. Its charset is found as that of a body is. */
export function attachmentText(
  attachment: Attachment,
  { isHtml, maxBytes }: { isHtml: boolean; maxBytes: number },
): string {
  const bytes = attachment.content.subarray(0, maxBytes);
  const { reader, charset } = origins.get(attachment) ?? {};
  return reader ? reader.body(bytes, charset, isHtml) : bytes.toString();
}

/** `html` decides which files are inline. A file's bytes are decoded when first asked for. */
export function toAttachments(files: File[], html: () => string | undefined, reader: TextReader): Attachment[] {
  const named = byImageName(files);
  const shown = named.size > 0 ? referencedIn(html() ?? '', named) : undefined;
  return files.map((file, index) => {
    const { name, type, contentId, contentLocation, content } = file;
    const filename = safeFilename(name) || `attachment-${index + 1}.${extensionFor(type)}`;
    const attachment = withLazy(
      {
        filename,
        contentType: type === UNKNOWN_TYPE && filename.includes('.') ? detectMimeType(filename) : type,
        inline: Boolean(shown?.has(file)),
        ...(contentId && { contentId }),
        ...(contentLocation && { contentLocation }),
      },
      {
        size: () => content().length,
        sha256: () => hash('sha256', content()),
        content,
      },
    );
    origins.set(attachment, { reader, charset: file.charset });
    return attachment;
  });
}

function extensionFor(type: string): string {
  if (type === 'message/rfc822' || type === 'message/global') return 'eml';
  if (type.startsWith('message/')) return 'txt';
  return type === UNKNOWN_TYPE ? 'bin' : detectExtension(type);
}

function referencedIn(html: string, named: Map<string, File>): Set<File> {
  const shown = new Set<File>();
  const { size } = new Set(named.values());
  for (const pattern of REFERENCES) {
    let count = 0;
    for (const [whole, reference = ''] of html.matchAll(pattern)) {
      const file = named.get(imageName(reference.replaceAll('&amp;', '&').replace(/&[lg]t;/g, '')));
      if (file) shown.add(file);
      if (shown.size === size) return shown;
      count += whole.length;
      if (count > MAX_REFERENCES) break;
    }
  }
  return shown;
}
