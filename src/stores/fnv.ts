/** The 32-bit FNV-1a hash of the text's UTF-16 code units from `start`. It is part of both stores' formats, and must not change. */
export function fnv1a(text: string, start = 0): number {
  let hash = 0x811c9dc5;
  for (let index = start; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}
