import { derived } from '../../dist/derived.js';
import { swr } from '../../dist/index.js';
import { finish, median, memoryInUse, range, readInput } from '../support/harness.js';

const ROUNDS = 9;
const options = { maxEntries: Infinity };
const { shape, sizes } = readInput();

/** Each shape has `size` values that depend on entry 0 of `source`. `tops` are the calls that a user would make. */
const SHAPES = {
  /** Pages that each read one total, of a tenth as many items. */
  total(source, size) {
    const add = async () => (await Promise.all(range(size / 10).map((id) => source(id))))[0];
    const total = swr(derived([source], add));
    const readTotal = (_id) => total();
    const page = swr(derived([total], readTotal), options);
    return { wrappers: [page], tops: range(size).map((id) => [page, id]) };
  },
  recursion(source, size) {
    async function add(n) {
      const own = await source(n);
      return n ? sum(n - 1) : own;
    }
    const sum = swr(derived([source], add), options);
    return { wrappers: [sum], tops: [[sum, size - 1]] };
  },
  /** Wrappers side by side, as one for each instance of a class would be. */
  siblings(source, size) {
    const wrappers = range(size).map(() => swr(derived([source], (id) => source(id))));
    return { wrappers, tops: wrappers.map((wrapper) => [wrapper, 0]) };
  },
  layers(source, size) {
    let top = source;
    for (const _ of range(size)) {
      const below = top;
      top = swr(derived([below], async (id) => below(await id)));
    }
    return { wrappers: [top], tops: [[top, 0]] };
  },
};

function build(size) {
  let version = 0;
  const source = swr(async (_id) => version, options);
  const { wrappers, tops } = SHAPES[shape](source, size);
  async function callAll() {
    for (const [wrapper, id] of tops) await wrapper(id);
    for (const wrapper of wrappers) await wrapper.idle();
  }
  function expect(value) {
    if (tops.some(([wrapper, id]) => wrapper.peek(id)?.value !== value)) throw new Error(`a top is not ${value}`);
  }
  async function time(action) {
    const start = performance.now();
    await action();
    return performance.now() - start;
  }
  async function timeRound() {
    version++;
    await source.markStale(0);
    const refresh = await time(callAll);
    expect(version);
    const write = await time(() => source.invalidate(0));
    expect(undefined);
    await callAll();
    return { refresh, write };
  }
  return { callAll, timeRound, rounds: [] };
}

// Compiles the code, so that it is not counted.
const warmUp = build(sizes[0]);
await warmUp.callAll();
for (const _ of range(ROUNDS)) await warmUp.timeRound();

const stacks = [];
for (const size of sizes) {
  const before = await memoryInUse();
  // One small graph would be lost in the noise of the heap.
  const copies = range(sizes.at(-1) / size).map(() => build(size));
  for (const { callAll } of copies) await callAll();
  stacks.push({ ...copies[0], copies, bytes: ((await memoryInUse()) - before) / copies.length });
}
// The sizes take turns, so that the slow spells of a shared machine fall on all alike.
for (const _ of range(ROUNDS)) for (const { rounds, timeRound } of stacks) rounds.push(await timeRound());
await warmUp.callAll();

const medianOf = (rounds, name) => median(rounds.map((round) => round[name]));
finish(
  stacks.map(({ bytes, rounds }) => ({
    bytes,
    refresh: medianOf(rounds, 'refresh'),
    write: medianOf(rounds, 'write'),
  })),
);
