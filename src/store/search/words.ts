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
const unspaced = '[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}ー]';
const gapInUnspaced = new RegExp(`(?<=${unspaced})\\s+(?=${unspaced})`, 'gu');

/** A text is folded in pieces of about this length, since most of a long one is never needed. */
const pieceLength = 1200;
const piece = new RegExp(`\\S[\\s\\S]{0,${pieceLength}}\\S{0,${pieceLength}}`, 'g');
/** The rest of a long link is tracking codes. */
const longLink = /(https?:[!-~]{35})[!-~]{20,}/g;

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

/** The words of a text, in lower case and without accents. Punctuation inside a word is still there. */
function wordsIn(text: string): string[] {
  const folded = text.replace(/[^\0-\x7f]+/g, foldBeyondAscii).toLowerCase();
  return folded.match(/[a-z\d\xa1-\uffff](?:[!-\uffff]*[a-z\d\xa1-\uffff])?/g) ?? [];
}

/** Passes over a lone space, which stands between nearly all words. */
const punctuation = /[^a-z\d\xa1-\uffff]{2,}|[^a-z\d\xa1-\uffff ]/g;

const withoutPunctuation = (words: string): string => words.replace(punctuation, ' ');

/** What must all occur in a record's words, longest first, since that one is the likeliest to be missing. */
export function termsOf(query: string): string[] {
  const terms = new Set(wordsIn(query).map(withoutPunctuation));
  return [...terms].sort((one, other) => other.length - one.length);
}

/** Collects folded words. A term may be any part of a word, so one that an earlier text holds takes no room. */
export class WordList {
  #words = '';

  /** Adds the words of a text, from its start, until they have taken `bytes` of UTF-8. False when that cut it short. */
  add(text: string, bytes: number): boolean {
    // Chinese and Japanese lines wrap anywhere, and a name is written with a space or without.
    const joined = /[\u3040-\u9fff]/.test(text) ? text.replace(gapInUnspaced, '') : text;
    let room = bytes;
    for (const [part = ''] of joined.length > pieceLength ? joined.matchAll(piece) : [[joined]]) {
      const added: string[] = [''];
      for (const word of new Set(wordsIn(part.includes('http') ? part.replace(longLink, '$1') : part))) {
        if (this.#words.includes(word)) continue;
        const size = Buffer.byteLength(word);
        added.push(size > room ? Buffer.from(word).toString('utf8', 0, room) : word);
        room -= size + 1;
        if (room <= 0) break;
      }
      // Once for each piece, since searching a string that has grown copies all of it.
      this.#words += added.join(' ');
      if (room <= 0) return false;
    }
    return true;
  }

  /** Each word after a space, with a space too for the punctuation inside it. */
  toString(): string {
    return withoutPunctuation(this.#words);
  }
}
