import { UNSEEN } from '../html-walk.js';
import { type Colour, colourOf, contrasts, over } from './colours.js';
import type { Element } from './selectors.js';

export interface Declaration {
  property: string;
  value: string;
  isImportant?: boolean;
}

/** How the content of an element is drawn. */
export interface Appearance {
  /** It has no box, or none that is on the screen. Nothing inside it can undo that. */
  isGone: boolean;
  isVisible: boolean;
  opacity: number;
  /** In pixels. */
  fontSize: number;
  colour: Colour;
  background: Colour;
  variables: ReadonlyMap<string, string>;
}

export const blankPage: Appearance = {
  isGone: false,
  isVisible: true,
  opacity: 1,
  fontSize: 16,
  colour: [0, 0, 0, 1],
  background: [1, 1, 1, 1],
  variables: new Map(),
};

/** Letters and boxes of fewer pixels cannot be read. */
const SMALLEST = 4;
/** A box that is moved this far towards the top left, or the other way, is off the screen. */
const [FAR_BACK, FAR_ON] = [-300, 2000];
const MAX_VARIABLES = 200;

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));
const UNRENDERED = words(
  'iframe noembed noframes video audio canvas datalist rp meter progress desc metadata defs symbol annotation',
);
const DISPLAYS = /^(?:none|block|inline|(?:inline-)?(?:block|flex|grid|table)|table-[a-z-]+|list-item|contents)$/;
const PIXELS = new Map(Object.entries({ pt: 4 / 3, pc: 16, in: 96, cm: 38, mm: 3.8, rem: 16, vw: 10, vh: 10 }));
const EMS = new Map(Object.entries({ em: 1, ex: 0.5, ch: 0.5 }));
const NUMBER = /(?<![\w#.])([+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?)([a-z%]*)/g;

/** The lengths in a value, in pixels. `whole` is 100%. */
function lengthsIn(value: string, em: number, whole: number): number[] {
  return Array.from(value.matchAll(NUMBER), ([, number, unit = '']) => {
    return Number(number) * (unit === '%' ? whole / 100 : (PIXELS.get(unit) ?? (EMS.get(unit) ?? 1 / em) * em));
  });
}

const leastIn = (value: string, em: number, whole: number): number | undefined =>
  /\d/.test(value) ? Math.min(...lengthsIn(value, em || 1e-6, whole), 1e6) : undefined;

/** What HTML's own attributes and defaults say, which any CSS overrides. */
function hintsOf({ name, attributes }: Pick<Element, 'name' | 'attributes'>): Declaration[] {
  const colour = (value?: string): string | undefined => value?.trim().replace(/^[\da-f]{6}$/i, '#$&');
  const { hidden, open, href, color, text, bgcolor, width, height } = attributes;
  const hints = {
    display: hidden !== undefined || (name === 'dialog' && open === undefined) ? 'none' : attributes.display,
    color: name === 'a' && href ? 'blue' : colour(name === 'font' ? color : name === 'body' ? text : undefined),
    'background-color': /^(?:body|table|tbody|thead|tfoot|tr|td|th)$/.test(name) ? colour(bgcolor) : undefined,
    'font-size': /^(?:small|sub|sup)$/.test(name) ? '83%' : undefined,
    ...(name === 'img' && { width, height, overflow: 'clip' }),
  };
  return Object.entries(hints).flatMap(([property, value]) =>
    value ? { property, value: value.slice(0, 100).toLowerCase() } : [],
  );
}

function variablesOf(declarations: Declaration[], inherited: Appearance['variables']): Appearance['variables'] {
  const own = declarations.filter(({ property }) => property.startsWith('--'));
  if (own.length === 0) return inherited;
  return new Map([...inherited, ...own.map(({ property, value }) => [property, value] as const)].slice(-MAX_VARIABLES));
}

function resolved(value: string, variables: Appearance['variables']): string {
  let result = value;
  for (let depth = 0; depth < 8 && result.includes('var('); depth++)
    result = result.replace(/var\( ?([\w-]+) ?(?:,([^()]*))?\)/, (_, name, other = '') => variables.get(name) ?? other);
  return result.trim();
}

/** Gives the winning value among the properties that match. As in a browser, one that cannot be read is passed over. */
type Style = <Value>(properties: RegExp, read: (value: string) => Value | undefined) => Value | undefined;

function isOutOfSight(style: Style, em: number): boolean {
  const isTiny = (size: RegExp): boolean => (style(size, (value) => leastIn(value, em, 600)) ?? SMALLEST) < SMALLEST;
  const isFar = (value: string): boolean =>
    lengthsIn(value, em || 1e-6, 600).some((offset) => offset <= FAR_BACK || offset >= FAR_ON);
  const clips = style(/^overflow(?:-[xy])?$/, (value) => /hidden|clip|auto|scroll/.test(value));
  const isPlaced = style(/^position$/, (value) => /absolute|fixed|relative/.test(value));
  const isFlat = (value: string): boolean => lengthsIn(value, 1, 1).some((scale) => Math.abs(scale) < 0.2);
  return Boolean(
    (clips && [/^height$/, /^max-height$/, /^width$/, /^max-width$/].some(isTiny)) ||
      (clips && style(/^text-indent$/, (value) => (leastIn(value, em, 600) ?? 0) >= 600)) ||
      (isPlaced && [/^left$/, /^top$/, /^right$/, /^bottom$/, /^inset$/].some((side) => style(side, isFar))) ||
      [/^margin(?:-left)?$/, /^margin(?:-top)?$/, /^text-indent$/, /^translate$/].some((each) => style(each, isFar)) ||
      style(/^transform$/, (value) => isFar(value) || isFlat(/scale[xy]?\([^)]*/.exec(value)?.[0] ?? '')) ||
      style(/^(?:scale|zoom)$/, isFlat) ||
      style(/^clip$/, (value) => /\d/.test(value) && lengthsIn(value, 16, 600).every((edge) => edge < SMALLEST)) ||
      style(/^clip-path$/, (value) => /^inset\( ?(?:[5-9]\d|100)%|^(?:circle|ellipse)\( ?0[^.]/.test(value)) ||
      style(/^content-visibility$/, (value) => value === 'hidden'),
  );
}

/** A background image may not load, so only the colour behind it counts. */
function backgroundIn(value: string, current: Colour): Colour | undefined {
  const pieces = value.replace(/url\([^)]*\)?/g, '').match(/[a-z]{3,5}\([^()]*\)|#?\w+/g) ?? [];
  return pieces.map((piece) => (piece === 'currentcolor' ? current : colourOf(piece))).find(Boolean);
}

export function appearanceOf(
  element: Pick<Element, 'name' | 'attributes'>,
  declared: Declaration[],
  parent: Appearance,
): Appearance {
  if (parent.isGone) return parent;
  if (UNSEEN.has(element.name) || UNRENDERED.has(element.name)) return { ...parent, isGone: true };
  const declarations = [...hintsOf(element), ...declared].reverse();
  if (declarations.length === 0) return parent;
  const variables = variablesOf(declared, parent.variables);
  const style: Style = (properties, read) => {
    for (const { property, value } of declarations) {
      const result = properties.test(property) ? read(resolved(value, variables)) : undefined;
      if (result !== undefined) return result;
    }
    return undefined;
  };
  const fontSize =
    style(/^font(?:-size)?$/, (value) => {
      // The shorthand may have a weight before the size, and a line height after it.
      const size = value.replace(/\/.*|\b[1-9]00 /g, '');
      return leastIn(size, parent.fontSize, parent.fontSize) ?? (/small|medium|large/.test(size) ? 13 : undefined);
    }) ?? parent.fontSize;
  const ink = (value: string): Colour | undefined =>
    /^(?:inherit|currentcolor)$/.test(value) ? parent.colour : colourOf(value);
  const colour = style(/^-webkit-text-fill-color$/, colourOf) ?? style(/^color$/, ink) ?? parent.colour;
  const paint = style(/^background(?:-color|-image)?$/, (value) => backgroundIn(value, colour));
  const fraction = (value = ''): number | undefined => leastIn(value, 1, 1);
  const filter = style(/^filter$/, (value) => fraction(/opacity\([^)]*/.exec(value)?.[0]));
  const isShown = style(/^display$/, (value) => (DISPLAYS.test(value) ? value !== 'none' : undefined)) ?? true;
  const visibility = style(/^visibility$/, (value) => /^(?:visible|hidden|collapse)$/.exec(value)?.[0]);
  return {
    isGone: !isShown || isOutOfSight(style, fontSize),
    isVisible: visibility ? visibility === 'visible' : parent.isVisible,
    opacity: parent.opacity * Math.max(Math.min(style(/^opacity$/, fraction) ?? 1, filter ?? 1, 1), 0),
    fontSize,
    colour,
    background: paint ? over(paint, parent.background) : parent.background,
    variables,
  };
}

export const showsImages = ({ isGone, isVisible, opacity }: Appearance): boolean =>
  !isGone && isVisible && opacity > 0.1;

/** Text can be read if it is on the screen, large enough, and stands out from what is behind it. */
export function showsText(appearance: Appearance): boolean {
  const { fontSize, colour, background, opacity } = appearance;
  return showsImages(appearance) && fontSize >= SMALLEST && contrasts(over(colour, background, opacity), background);
}

/** Whether these declarations alone would hide text. */
export const isConcealing = (declarations: Declaration[]): boolean =>
  !showsText(appearanceOf({ name: 'span', attributes: {} }, declarations, blankPage));
