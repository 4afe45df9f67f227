/** Red, green, blue and alpha, each from 0 to 1. */
export type Colour = readonly [number, number, number, number];

/** The basic colours, and all that are close to white. Text in any other named colour counts as readable. */
const NAMED = new Map(
  `transparent:0000 black:000 white:fff silver:c0c0c0 gray:808080 grey:808080 red:f00 maroon:800000 yellow:ff0
  olive:808000 lime:0f0 green:008000 aqua:0ff cyan:0ff teal:008080 blue:00f navy:000080 fuchsia:f0f magenta:f0f
  purple:800080 orange:ffa500 aliceblue:f0f8ff antiquewhite:faebd7 azure:f0ffff beige:f5f5dc bisque:ffe4c4
  blanchedalmond:ffebcd cornsilk:fff8dc floralwhite:fffaf0 ghostwhite:f8f8ff honeydew:f0fff0 ivory:fffff0
  lavender:e6e6fa lavenderblush:fff0f5 lemonchiffon:fffacd lightcyan:e0ffff lightgoldenrodyellow:fafad2
  lightyellow:ffffe0 linen:faf0e6 mintcream:f5fffa mistyrose:ffe4e1 oldlace:fdf5e6 papayawhip:ffefd5 seashell:fff5ee
  snow:fffafa whitesmoke:f5f5f5 window:fff canvas:fff windowtext:000 canvastext:000`
    .split(/\s+/)
    .map((entry) => entry.split(':') as [string, string]),
);

/** The other names of CSS. Each stands for a middle tone, which can be read on both white and black. */
const OTHER_NAME =
  /^(?:(?:dark|light|medium|pale|deep|dim|hot)[a-z]{3,}|[a-z]+(?:blue|green|red|brown|gr[ae]y|violet|purple|yellow)|aquamarine|brown|burlywood|chartreuse|chocolate|coral|crimson|firebrick|gainsboro|gold|goldenrod|indigo|khaki|moccasin|navajowhite|olivedrab|orchid|peachpuff|peru|pink|plum|salmon|sienna|tan|thistle|tomato|turquoise|violet|wheat)$/;

const clamp = (value: number): number => Math.min(Math.max(value, 0), 1);

function fromHex(digits: string): Colour {
  const pairs = digits.length > 4 ? digits : digits.replace(/./g, '$&$&');
  const at = (index: number): number => Number.parseInt(pairs.slice(index, index + 2) || 'ff', 16) / 255;
  return [at(0), at(2), at(4), at(6)];
}

function fromFunction(name: string, parts: string[]): Colour | undefined {
  const at = (index: number, full: number): number =>
    clamp(Number.parseFloat(parts[index] ?? '1') / (parts[index]?.endsWith('%') ? 100 : full));
  if (parts.length < 3 || parts.some((part) => Number.isNaN(Number.parseFloat(part)))) return undefined;
  if (name.startsWith('rgb')) return [at(0, 255), at(1, 255), at(2, 255), at(3, 1)];
  // Of the other colour spaces only the lightness is read.
  const light = name.startsWith('hsl') ? at(2, 100) : at(0, name.startsWith('ok') ? 1 : 100);
  if (!name.startsWith('hsl')) return [light, light, light, at(3, 1)];
  const channel = (offset: number): number => {
    const angle = (((offset + Number.parseFloat(parts[0] ?? '') / 30) % 12) + 12) % 12;
    return light - at(1, 100) * Math.min(light, 1 - light) * Math.max(-1, Math.min(angle - 3, 9 - angle, 1));
  };
  return [channel(0), channel(8), channel(4), at(3, 1)];
}

/** Reads a lower-case CSS colour. */
export function colourOf(value: string): Colour | undefined {
  const hex = NAMED.get(value) ?? /^#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/.exec(value)?.[1];
  if (hex) return fromHex(hex);
  const [, name, parts] = /^(rgba?|hsla?|(?:ok)?l(?:ab|ch))\(([^()]*)\)$/.exec(value) ?? [];
  if (name && parts) return fromFunction(name, parts.trim().split(/[\s,/]+/));
  return value.length < 25 && OTHER_NAME.test(value) ? [0.5, 0.4, 0.6, 1] : undefined;
}

/** What is seen where `top` is painted on an opaque colour. */
export function over([red, green, blue, alpha]: Colour, below: Colour, opacity = 1): Colour {
  const mix = (top: number, bottom: number): number => bottom + (top - bottom) * alpha * opacity;
  return [mix(red, below[0]), mix(green, below[1]), mix(blue, below[2]), 1];
}

/** Whether two opaque colours differ enough for one to be read on the other. */
export function contrasts(one: Colour, other: Colour): boolean {
  return Math.hypot(one[0] - other[0], one[1] - other[1], one[2] - other[2]) > 0.15;
}
