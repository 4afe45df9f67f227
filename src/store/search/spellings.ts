import { isAsciiText } from '../../base/text.js';
import { termsOf } from './words.js';

/** A record meets a clause when it holds all the terms of one of its spellings. */
export type Clause = string[][];

const digraphs: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue', ø: 'oe', å: 'aa' };

/** An apostrophe or a hyphen inside a word. */
const joint = /['‘’ʼ`´\p{Pd}](?<=[\p{L}\d].)(?=[\p{L}\d])/gu;
/** What stands between the groups of a number. */
const digitGap = /(\d)[\s\p{Pd}./()]{1,3}(?=\d)/gu;
/** A word of a query, or the several groups of one number. */
const queryUnit = /(?:\d[\s\p{Pd}./()]{1,3}(?=\d)|\S)+/gu;

function withDigraphs(text: string): string {
  if (isAsciiText(text)) return text;
  return text.normalize('NFC').replace(/[äöüøå]/gi, (letter) => digraphs[letter.toLowerCase()] ?? letter);
}

/**
 * The text as others would type it, where that differs: with words and numbers closed up, and with two letters for an
 * umlaut. Both a record's text and a query are respelled, so either spelling finds the other.
 */
export function otherSpellings(text: string): string[] {
  const closed = text.replace(digitGap, '$1').replace(joint, '');
  const spellings = closed === text ? [withDigraphs(text)] : [closed, withDigraphs(text), withDigraphs(closed)];
  return [...new Set(spellings)].filter((spelling) => spelling !== text);
}

/** What a record must meet, longest first, since that is the likeliest to be missing. */
export function clausesOf(query: string): Clause[] {
  const units = [...new Set(query.match(queryUnit))].sort((one, other) => other.length - one.length);
  return units.flatMap((unit) => {
    // A label and its value are written with a space after the colon or without.
    const spellings = [unit, ...otherSpellings(unit), unit.replaceAll(':', ' ')].map(termsOf);
    const distinct = new Map(spellings.filter((terms) => terms.length > 0).map((terms) => [terms.join('\n'), terms]));
    return distinct.size > 0 ? [[...distinct.values()]] : [];
  });
}
