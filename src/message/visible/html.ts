import { escapeHtml } from '../../base/units.js';
import { type Attributes, walkHtml } from '../html-walk.js';
import { type Appearance, appearanceOf, blankPage, showsImages, showsText } from './appearance.js';
import { Cascade } from './cascade.js';
import { type Budget, type Element, keysOf } from './selectors.js';

/** A start tag, a text, or null for an end tag. */
type Piece = { name: string; attributes: Attributes } | string | null;

interface Frame {
  element: Element;
  appearance: Appearance;
  lastChild?: Element;
}

/** About one step is taken for each character of CSS, and for each comparison of a selector with an element. */
const MAX_STEPS = 1_000_000;
const WALK_SHARE = 0.3;
const CUT = '<p>[The rest is left out, since it is too large to check for hidden text.]</p>';
/** The attributes from which text, quotes and signatures are read. */
const KEPT = ['id', 'class', 'style', 'name', 'type', 'start', 'href', 'alt'];
const VOID = /^(?:br|hr|img)$/;

/** Reads the whole document first, since a style sheet also applies to what stands before it. */
function read(html: string, cascade: Cascade): { pieces: Piece[]; isWhole: boolean } {
  const pieces: Piece[] = [];
  let sheet: { media?: string; css: string } | undefined;
  const rest = walkHtml(
    html,
    {
      open(name, attributes) {
        pieces.push({ name, attributes });
        if (name === 'style') sheet = { media: attributes.media, css: '' };
      },
      close() {
        pieces.push(null);
        if (sheet) cascade.add(sheet.css, sheet.media);
        sheet = undefined;
      },
      text(text) {
        if (sheet) sheet.css += text;
        else pieces.push(text);
      },
    },
    WALK_SHARE,
  );
  // A style sheet in the part that was not read could hide any of the part that was.
  return { pieces: /<style/i.test(rest) ? [] : pieces, isWhole: rest === '' };
}

function startTag(name: string, attributes: Attributes): string {
  const kept = KEPT.map((key) => (attributes[key] ? ` ${key}="${escapeHtml(attributes[key])}"` : ''));
  return `<${name}${kept.join('')}>`;
}

/** Other elements become spans, so that the result cannot be parsed in another way than it was written. */
const tagOf = (name: string): string =>
  /^[a-z][a-z\d]*$/.test(name) && !/^(?:textarea|xmp|plaintext)$/.test(name) ? name : 'span';

/** A closed `<details>` shows only its summary. */
const isFolded = ({ name, attributes }: Element): boolean => name === 'details' && attributes.open === undefined;

/**
 * The HTML without the words that a reader would not see, for turning into text. It is the same string when nothing is
 * hidden. What cannot be checked within the limit of work is left out, and a note says so.
 */
export function visibleHtml(html: string): string {
  const budget: Budget = { left: MAX_STEPS };
  const cascade = new Cascade(budget);
  const { pieces, isWhole } = read(html, cascade);
  const frames: Frame[] = [];
  const output: string[] = [];
  let hasHidden = false;

  function enter(name: string, attributes: Attributes): Frame {
    const above = frames.at(-1);
    for (const key of KEPT) budget.left -= (attributes[key]?.length ?? 0) / 8;
    const keys = keysOf(name, budget.left > 0 ? attributes : {});
    const element: Element = { name, attributes, keys, parent: above?.element, previous: above?.lastChild };
    let inherited = above?.appearance ?? blankPage;
    if (above && isFolded(above.element) && name !== 'summary') inherited = { ...inherited, isGone: true };
    if (above) above.lastChild = element;
    const declarations = inherited.isGone ? [] : cascade.declarationsFor(element);
    budget.left -= 5 + keys.size + inherited.variables.size;
    for (const { value } of declarations) budget.left -= value.includes('var(') ? 100 : value.length / 8;
    const frame = { element, appearance: budget.left > 0 ? appearanceOf(element, declarations, inherited) : inherited };
    frames.push(frame);
    return frame;
  }

  function open(name: string, attributes: Attributes): void {
    const { appearance } = enter(name, attributes);
    const { href, alt } = attributes;
    const isDrawn = name === 'img' ? showsImages(appearance) : showsText(appearance);
    // Words in the place of a link's address are shown nowhere.
    const shown = { href: isDrawn && !/\s/.test(href?.trim() ?? '') ? href : undefined, alt: isDrawn ? alt : '' };
    hasHidden ||= (name === 'a' && shown.href !== href) || Boolean(alt && !isDrawn);
    if (!appearance.isGone && budget.left > 0) output.push(startTag(tagOf(name), { ...attributes, ...shown }));
  }

  // A browser supplies these two elements where they are left out, and selectors may name them.
  for (const name of ['html', 'body'])
    if (!pieces.some((piece) => typeof piece === 'object' && piece?.name === name)) enter(name, {});
  for (const piece of pieces) {
    if (budget.left <= 0) break;
    const { element, appearance = blankPage } = frames.at(-1) ?? {};
    if (piece === null) {
      // What follows the end of the body is drawn as part of it.
      if (!element || element.name === 'body' || element.name === 'html') continue;
      if (!appearance.isGone && !VOID.test(element.name)) output.push(`</${tagOf(element.name)}>`);
      frames.pop();
    } else if (typeof piece !== 'string') open(piece.name, piece.attributes);
    else if (showsText(appearance) && !(element && isFolded(element))) output.push(escapeHtml(piece));
    else if (/\S/.test(piece)) hasHidden = true;
    else if (!appearance.isGone) output.push(piece);
  }
  if (!isWhole || budget.left <= 0) return output.join('') + CUT;
  return hasHidden ? output.join('') : html;
}
