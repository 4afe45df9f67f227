import type { Attributes } from '../html-walk.js';

export interface Element {
  name: string;
  attributes: Attributes;
  /** Its name, `#id` and `.class`es, in lower case. */
  keys: Set<string>;
  parent?: Element;
  previous?: Element;
}

/** What one element of a selector must be, and its relation to the element on its left. */
interface Compound {
  keys: string[];
  tests: ((element: Element) => boolean)[];
  combinator: string;
}

export interface Selector {
  /** The subject comes first. */
  compounds: Compound[];
  specificity: number;
  /** It has a condition that is not understood, and that is taken to hold. */
  isUnsure: boolean;
}

/** Counts the steps that one document may still take. */
export interface Budget {
  left: number;
}

const MAX_LENGTH = 1000;
const PIECE = /\s*[>+~]\s*|\s+|\[[^[\]]*\]|::?[\w-]+(?:\([^()]*\))?|[#.]?[\w\u0080-\uffff-]+|./g;
/** These select no text of the document as it is first shown. */
const NOT_AT_REST = /^(?:::|:(?:hover|active|focus|visited|checked|target|before|after))/;

export function keysOf(name: string, { id, class: classes }: Attributes): Set<string> {
  const names = classes?.toLowerCase().match(/\S+/g) ?? [];
  return new Set(['*', name, ...(id ? [`#${id.toLowerCase()}`] : []), ...names.map((each) => `.${each}`)]);
}

function attributeTest(piece: string): (element: Element) => boolean {
  const [, name = '', operator, rest = ''] = /^\[\s*([^\s~|^$*=\]]*)\s*(\W?=)?(.*)\]$/s.exec(piece) ?? [];
  const wanted = /["'](.*)["']/.exec(rest)?.[1] ?? rest.trim();
  return ({ attributes }) => {
    const value = Object.hasOwn(attributes, name) ? attributes[name]?.slice(0, MAX_LENGTH).toLowerCase() : undefined;
    if (value === undefined || !operator) return value !== undefined;
    return operator === '=' ? value === wanted : value.includes(wanted);
  };
}

/** Reads one lower-case selector. Returns undefined for one that selects no text. */
export function selectorOf(source: string): Selector | undefined {
  let compound: Compound = { keys: [], tests: [], combinator: '' };
  const selector: Selector = { compounds: [compound], specificity: 0, isUnsure: source.length > MAX_LENGTH };
  for (const [piece] of source.trim().slice(-MAX_LENGTH).matchAll(PIECE)) {
    if (NOT_AT_REST.test(piece)) return undefined;
    if (/^[\s>+~]/.test(piece)) {
      compound = { keys: [], tests: [], combinator: piece.trim() };
      selector.compounds.unshift(compound);
      continue;
    }
    if (piece === ':root') compound.keys.push('html');
    else if (piece === ':link') compound.keys.push('a');
    else if (piece === ':first-child') compound.tests.push(({ previous }) => !previous);
    else if (piece.startsWith('[')) compound.tests.push(attributeTest(piece));
    else if (/^[#.]?[\w\u0080-\uffff*-]/.test(piece)) compound.keys.push(piece);
    else selector.isUnsure = true;
    selector.specificity += piece.startsWith('#') ? 1e6 : /^[.:[]/.test(piece) ? 1e3 : Number(piece !== '*');
  }
  return source.trim() ? selector : undefined;
}

/** The answer means nothing once the budget has run out. */
export function matches(compounds: Compound[], element: Element, budget: Budget, index = 0): boolean {
  const { keys, tests, combinator } = compounds[index] as Compound;
  budget.left -= 1 + keys.length + tests.length * 5;
  if (!keys.every((key) => element.keys.has(key)) || !tests.every((test) => test(element))) return false;
  if (index === compounds.length - 1) return true;
  const step = combinator === '+' || combinator === '~' ? 'previous' : 'parent';
  for (let other = element[step]; other && budget.left > 0; other = other[step]) {
    if (matches(compounds, other, budget, index + 1)) return true;
    if (combinator === '+' || combinator === '>') break;
  }
  return false;
}
