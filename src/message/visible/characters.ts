import { truncate } from '../../base/text.js';

const UNDRAWN = '[\\p{Default_Ignorable_Code_Point}\\0-\\x08\\x0b\\x0c\\x0e-\\x1f\\x7f-\\x9f\\ufff9-\\ufffb]';
/** One joiner changes the shape of an emoji, or of a word in Arabic or Indic script, and so it is seen. */
const SHAPING =
  '(?<=[\\p{Extended_Pictographic}\\p{Emoji_Modifier}])(?:\\ufe0f?\\u200d(?=\\p{Extended_Pictographic})|\\ufe0f)' +
  '|\\ufe0f(?=\\u20e3)|(?<=[\\u0620-\\u0dff])[\\u200c\\u200d]';
const ANY = new RegExp(UNDRAWN, 'u');
const ALL = new RegExp(`(${SHAPING})|${UNDRAWN}`, 'gu');

/** A longer text that has such characters is cut, since removing millions of them would take seconds. */
const MAX_LENGTH = 2 ** 21;

/** Removes the characters that are not drawn: zero-width ones, bidi controls, Unicode tags and the like. */
export function visibleCharacters(text: string): string {
  return ANY.test(text) ? truncate(text, MAX_LENGTH).replace(ALL, '$1') : text;
}
