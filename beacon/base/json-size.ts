/** `{},` takes 3 bytes of text and some 60 of memory, so a limit on bytes alone does not bound a parser. */

/** Our large documents are mostly hex, and spend more than this on each value. */
const BYTES_PER_VALUE = 16;
/** Several times what the largest transcript has, and some 60 MB to parse. */
const MAX_VALUES = 1 << 20;

/** For text that may have `maxBytes`, before it is parsed. The problem reads on from "has" or "sent". */
export function valueCountProblem(text: string, maxBytes: number): string | undefined {
  const limit = Math.min(MAX_VALUES, Math.floor(maxBytes / BYTES_PER_VALUE));
  let count = 0;
  let inString = false;
  for (let offset = 0; offset < text.length && count <= limit; offset++) {
    const char = text[offset];
    if (char === '"') inString = !inString;
    else if (inString) offset += char === '\\' ? 1 : 0;
    else if (char === ',' || char === '[' || char === '{') count++;
  }
  return count > limit ? `more than the limit of ${limit} JSON values` : undefined;
}
