import type { Budget, Entity } from './entity.js';

// Most mail keeps to the letter of RFC 2046. Cutting that takes a few searches, where mailparser takes three streams and
// a pass over every line. At the least irregularity this gives up, so it never has to decide anything.

const most = { headBytes: 32_768, parts: 30, depth: 5, nearMisses: 200 };

const HEAD = /^(?:[!-9;-~]+:[^\r\n]*\r\n(?:[ \t]+[^\s][^\r\n]*\r\n)*)+\r\n$/;
const CONTENT_TYPE = /^content-type:.*(?:\r\n[ \t].*)*/gim;
const MULTIPART =
  /^content-type: multipart\/\w+;(?:\s*type="[\w/]+";)?\s*boundary=(?:"([\w'+,./:=?-]{1,70})"|([\w.-]{1,70}))(?:;\s*type="[\w/]+")?$/i;

/** The boundary of a multipart, '' for any other entity, and undefined when there is any doubt. */
function boundaryIn(head: string): string | undefined {
  if (!HEAD.test(head)) return undefined;
  const [type = '', second] = head.match(CONTENT_TYPE) ?? [];
  if (second) return undefined;
  if (!/multipart|boundary|=\?/i.test(type)) return '';
  const [, quoted, bare] = MULTIPART.exec(type) ?? [];
  return /^content-transfer-encoding:(?! (?:7bit|8bit|binary)\r\n)/im.test(head) ? undefined : (quoted ?? bare);
}

/** The preamble and the parts of a multipart whose content starts at `start`. */
function cut(entity: Buffer, start: number, boundary: string): Buffer[] | undefined {
  // A search for the line break too would stop at every line.
  const delimiter = `--${boundary}`;
  const pieces: Buffer[] = [];
  let from = start;
  let at = start - 1;
  for (let tries = 0; tries < most.nearMisses; tries++) {
    at = entity.indexOf(delimiter, at + 1, 'latin1');
    if (at < 0) return undefined;
    // mailparser also takes a delimiter after a stray CR.
    if (entity[at - 1] === 0x0d) return undefined;
    if (entity[at - 1] !== 0x0a) continue;
    if (entity[at - 2] !== 0x0d) return undefined;
    const end = at + delimiter.length;
    const after = entity.toString('latin1', end, end + 4);
    // Another boundary that starts with this one.
    if (/^\w/.test(after)) continue;
    pieces.push(entity.subarray(from, pieces.length > 0 ? at - 2 : at));
    if (after === '--\r\n' || after === '--')
      return entity.includes('--', end + 2) || pieces.length < 2 ? undefined : pieces;
    if (!after.startsWith('\r\n')) return undefined;
    from = end + 2;
  }
  return undefined;
}

/** Gives what mailparser would, or else undefined, and then leaves the budget as it was. */
export function splitRegular(message: Buffer, budget: Budget, rootDepth: number): Entity | undefined {
  const { limits } = budget;
  let { parts, headerBytes } = budget;

  function read(bytes: Buffer, depth: number): Entity | undefined {
    const start = bytes.subarray(0, Math.min(most.headBytes, limits.headerSize)).indexOf('\r\n\r\n') + 4;
    if (start < 4 || bytes.length - start < 3 || depth > Math.min(most.depth, limits.depth)) return undefined;
    if (depth > rootDepth) [parts, headerBytes] = [parts + 1, headerBytes + start];
    if (parts > Math.min(most.parts, limits.parts) || headerBytes > limits.headerSize) return undefined;

    const head = bytes.subarray(0, start);
    const boundary = boundaryIn(head.toString('latin1'));
    if (boundary === '') return { head, body: [bytes.subarray(start)], children: [], depth };
    const [preamble, ...pieces] = (boundary && cut(bytes, start, boundary)) || [];
    if (!preamble) return undefined;
    const children: Entity[] = [];
    for (const piece of pieces) {
      const child = read(piece, depth + 1);
      if (!child) return undefined;
      children.push(child);
    }
    return { head, body: [preamble], children, depth };
  }

  const root = read(message, rootDepth);
  if (root) Object.assign(budget, { parts, headerBytes });
  return root;
}
