import type { File } from './attachments.js';
import type { TextReader } from './charset/reader.js';
import { firstValue } from './mime/fields.js';
import { unflow } from './mime/flowed.js';
import { decodeHeader, decodeRaw } from './mime/header-text.js';
import { parameterText } from './mime/parameters.js';
import type { Part } from './mime/parts.js';
import { isPlaceholder } from './placeholder.js';

/** A stretch of the body, in one or both of its forms. */
export interface Passage {
  text?: string;
  html?: string;
}

export interface Content {
  passages: Passage[];
  files: File[];
}

/** Sorts a message's parts into body text and files, each in the order sent. */
export function readContent(root: Part, reader: TextReader): Content {
  const fileParts: Part[] = [];
  let hasBody = false;

  function walk(part: Part, parent?: Part): Passage[] {
    if (part.children.length) {
      const own = part.type.startsWith('multipart/') ? [] : [readPassage(part, reader)];
      const children = part.children.map((child) => walk(child, part));
      return part.type === 'multipart/alternative' ? mergeAlternatives(children) : [...own, ...children.flat()];
    }
    // A named text after the body is a file, even when it asks to be shown inline. As the only text, it is both.
    const fileLike =
      parent?.type !== 'multipart/alternative' && (isNamed(part) || (hasBody && isResource(part, parent)));
    const body = isInlineText(part) && !(fileLike && hasBody);
    if (!body || fileLike) fileParts.push(part);
    if (!body) return [];
    const passage = readPassage(part, reader);
    if (!/\S/.test(passage.text ?? passage.html ?? '')) return [];
    hasBody = true;
    return [passage];
  }

  const passages = walk(root);
  if (!passages.length) passages.push(...lastResort(root, fileParts, reader));
  // Names come last: they are short, and the body's charset is the best clue to theirs.
  return { passages, files: fileParts.map((part) => toFile(part, reader)) };
}

function isInlineText({ type, disposition }: Part): boolean {
  return (type === 'text/plain' || type === 'text/html') && (disposition === '' || disposition === 'inline');
}

function isNamed({ parameters, dispositionParameters }: Part): boolean {
  return [...parameters, ...dispositionParameters].some(([key, value]) => value && /^(?:file)?name(?:\*|$)/.test(key));
}

function isResource({ fields }: Part, parent?: Part): boolean {
  return (
    parent?.type === 'multipart/related' &&
    fields.some(({ name }) => name === 'content-id' || name === 'content-location')
  );
}

function readPassage(part: Part, reader: TextReader): Passage {
  const html = part.type === 'text/html';
  const text = reader.body(part.content(), part.parameters.get('charset'), html);
  if (html) return { html: text };
  if (/^text\/(?:enriched|richtext)$/.test(part.type)) return { text: withoutCommands(text) };
  const says = (name: string, value: string): boolean => part.parameters.get(name)?.toLowerCase() === value;
  return { text: says('format', 'flowed') ? unflow(text, says('delsp', 'yes')) : text };
}

/**
 * Removes the commands of text/enriched (RFC 1896). A huge text keeps them, since removing them would cost too much.
 */
function withoutCommands(text: string): string {
  if (text.length > 2 ** 20) return text;
  return text.replace(/<<|<param>[^<]*<\/param>|<\/?[a-z\d-]{1,60}>/gi, (command) => (command === '<<' ? '<' : ''));
}

/**
 * The text and the HTML each come from the alternatives that are wholly in that form, if there are any. Two different
 * alternatives in the same form are both kept, since their sender mistook `alternative` for `mixed`.
 */
function mergeAlternatives(alternatives: Passage[][]): Passage[] {
  const written = alternatives.filter((passages) => passages.length);
  if (written.length < 2) return written.flat();
  const form = (key: keyof Passage): string | undefined => {
    const whole = written.filter((passages) => passages.every((passage) => passage[key] !== undefined));
    const versions = (whole.length ? whole : written).map((passages) =>
      passages.flatMap((passage) => passage[key] ?? []).join('\n'),
    );
    return versions.filter((version, index) => version && version !== versions[index - 1]).join('\n') || undefined;
  };
  const [text, html] = [form('text'), form('html')];
  return [{ text: html && isPlaceholder(text) ? undefined : text, html }];
}

/** With no body part, the words may be in a text of another type or, in broken bounces, before the first boundary. */
function lastResort(root: Part, fileParts: Part[], reader: TextReader): Passage[] {
  const other = fileParts.find(
    (part) => /^text\/(?:plain|html|enriched|richtext|markdown|text)$/.test(part.type) && !isNamed(part),
  );
  if (other) return [readPassage(other, reader)];
  if (!root.children.length) return [];
  const preamble = readPassage(root, reader);
  const text = preamble.text?.trim() ?? '';
  return text && !(text.length < 400 && /\bmime\b|multi-?part/i.test(text)) ? [preamble] : [];
}

function toFile(part: Part, reader: TextReader): File {
  const decode = reader.for('A file name');
  const contentId = decodeRaw(firstValue(part.fields, 'content-id') ?? '', reader.for('A content id'));
  const location = decodeHeader(firstValue(part.fields, 'content-location') ?? '', reader.for('A content location'));
  return {
    name:
      parameterText(part.dispositionParameters, 'filename', decode) || parameterText(part.parameters, 'name', decode),
    type: part.type,
    charset: part.parameters.get('charset'),
    contentId: /<([^<>]*)>/.exec(contentId)?.[1]?.trim() ?? contentId,
    contentLocation: location.trim().replace(/^"(.*)"$/, '$1'),
    content: part.content,
  };
}
