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

function foldRun(run: string): string {
  const bare = run.normalize('NFKD').toLowerCase().replace(ignored, '').normalize('NFC');
  return bare.replace(respelled, (letter) => spellings.get(letter) ?? letter).replace(separators, '.');
}

/** In Latin script a run is mostly one or two letters, and the same few recur. */
const shortRuns = new Map<string, string>();

function foldBeyondAscii(run: string): string {
  if (run.length > 4) return foldRun(run);
  const folded = shortRuns.get(run) ?? foldRun(run);
  if (shortRuns.size < 5000) shortRuns.set(run, folded);
  return folded;
}

/** Takes case and accents from all that is not ASCII, and makes its punctuation ASCII. */
export const fold = (text: string): string => text.replace(/[^\0-\x7f]+/g, foldBeyondAscii);

/**
 * What must all occur in a record's words, longest first, since that one is the likeliest to be missing. Each is spelled
 * as a WordList would keep it.
 */
export function termsOf(query: string): string[] {
  const folded = fold(query).toLowerCase();
  const words = folded.split(/[\0- ]+/);
  const terms = new Set(words.map((word) => word.replace(/[^a-z\d\x80-\uffff]+/g, ' ').replace(/^ | $/g, '')));
  return [...terms].filter(Boolean).sort((one, other) => other.length - one.length);
}
