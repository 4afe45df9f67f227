const empty = {};

/**
 * The same as `{ ...base, ...more }`, for code that runs for every message. When `more` adds keys, Node 20 takes ten times
 * as long over that spread, and gives each result a shape of its own. `Object.assign` turns a record into a dictionary.
 */
export function extend<Base extends object, More extends object>(base: Base, more: More): Base & More {
  return { ...empty, ...base, ...more };
}
