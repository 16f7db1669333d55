// Checks the private dependency graph of a stack.
import { check } from '../report.js';

/** Returns how many nodes and pending reads the wrappers have. */
export function checkGraph(wrappers) {
  const sources = wrappers.map((wrapper) => wrapper[Symbol.for('swr-memo.core')].followers);
  const topics = sources.flatMap(({ keys, tags, all }) => [...keys.values(), ...tags.values(), ...all.values()]);
  const nodes = new Set(topics);
  for (const node of nodes) {
    check(node.holders >= 0 && node.holders + (node.readers?.size ?? 0) > 0, 'promise 7: a node is kept for nothing');
    for (const input of node.inputs ?? []) check(input.readers.has(node), "a result's input does not know it");
    for (const reader of node.readers ?? []) {
      check(reader.inputs.includes(node), 'a node has a reader that has not read it');
      nodes.add(reader);
    }
  }
  return sources.reduce((count, { pendingCount }) => count + pendingCount, nodes.size);
}
