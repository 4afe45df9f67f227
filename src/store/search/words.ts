// Stored words are compared with queries that are folded the same way, so a change here needs them all made anew.

/** Letters whose stroke or ligature Unicode does not take apart, and those with a second lower-case form. */
const spellings = new Map(
  Object.entries({
    ß: 'ss',
    ł: 'l',
    ø: 'o',
    đ: 'd',
    ð: 'd',
    ħ: 'h',
    ŧ: 't',
    ı: 'i',
    æ: 'ae',
    œ: 'oe',
    þ: 'th',
    ς: 'σ',
  }),
);
const respelled = new RegExp(`[${[...spellings.keys()].join('')}]`, 'g');

/** Accents, the optional vowel marks of Hebrew and Arabic, and what is not seen. Marks that make a letter stay. */
const ignored =
  /[\u0300-\u036f]|[\u0591-\u05bd]|[\u05bf-\u05c7]|[\u064b-\u065f]|\u0640|\p{Default_Ignorable_Code_Point}/gu;
const separators = /[^\p{L}\p{N}\p{M}\p{So}\s]+/gu;

/** Takes case and accents from a run of characters that are not ASCII, and makes its punctuation ASCII. */
function fold(run: string): string {
  const bare = run.normalize('NFKD').toLowerCase().replace(ignored, '').normalize('NFC');
  return bare.replace(respelled, (letter) => spellings.get(letter) ?? letter).replace(separators, '.');
}

const unspaced = '[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}ー]';
const gapInUnspaced = new RegExp(`(?<=${unspaced})\\s+(?=${unspaced})`, 'gu');

/** Chinese and Japanese lines wrap anywhere, and a name is written with a space or without. */
export const closeUnspaced = (text: string): string => text.replace(gapInUnspaced, '');

/** A whole text with its words as `wordsIn` spells them, and with their repeats. */
export function foldText(text: string): string {
  return text
    .replace(/[^\0-\x7f]+/g, fold)
    .toLowerCase()
    .replace(/[^a-z\d\x80-\uffff]{2,}|[^a-z\d\x80-\uffff ]/g, ' ');
}

/** The words of a text, without case or accents or exact repeats. Punctuation inside a word becomes a space. */
export function* wordsIn(text: string): Generator<string> {
  for (const written of new Set(text.split(/[\0- ]+/))) {
    const folded = written.replace(/[^\0-\x7f]+/g, fold).toLowerCase();
    // Folding can turn one character into several words.
    for (const part of folded.split(' ')) {
      const word = part.replace(/[^a-z\d\x80-\uffff]+/g, ' ').replace(/^ | $/g, '');
      if (word) yield word;
    }
  }
}

/** What must all occur in a record's words, longest first, since that one is the likeliest to be missing. */
export function termsOf(query: string): string[] {
  return [...new Set(wordsIn(query))].sort((one, other) => other.length - one.length);
}
