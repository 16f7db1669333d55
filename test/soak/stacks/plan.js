import { Random } from '../random.js';

/** For each layer, the earlier layers that it reads. A layer that reads none is a source, and the last is the top. */
const SHAPES = {
  pair: [[], [0]],
  chain: [[], [0], [1], [2]],
  diamond: [[], [0], [0], [1, 2]],
  shortcut: [[], [0], [0, 1]],
  join: [[], [], [0, 1], [2, 2]],
  lattice: [[], [], [0, 1], [0, 1], [2, 3]],
  ladder: [[], [0], [0, 1], [1, 2], [2, 3]],
};

const SPELLS = ['update', 'refresh', 'markStale', 'version', 'invalidate', 'invalidateTag', 'set', 'clear'];

/** What some stacks have in all their layers, which chance alone would seldom give. */
const TRAITS = [
  function evictMiddle(layers) {
    for (const { reads, options } of layers.slice(0, -1)) if (reads.length) options.maxEntries = 1;
  },
  function loadOnlyOnCalls(layers) {
    for (const { options } of layers) options.maxEntries = options.keepWarm = undefined;
  },
  undefined,
];

/** Draws one run's stack and traffic from its seed. A plan is plain data, so that a failure can print it. */
export function drawPlan(seed, steps) {
  const random = new Random(seed);
  const shape = Object.keys(SHAPES)[seed % Object.keys(SHAPES).length];
  const lifetime = random.pick(100, 1000);
  const ids = random.pick(2, 5, 12);
  const layers = SHAPES[shape].map((below) => drawLayer(random, below, lifetime));
  TRAITS[seed % TRAITS.length]?.(layers);
  return {
    seed,
    steps,
    shape,
    ids,
    lifetime,
    latency: random.pick(0, 2, lifetime / 20, lifetime / 4),
    meanPause: lifetime / (ids * random.pick(4, 12)),
    writeRate: random.pick(0.03, 0.1, 0.2),
    failureRate: random.pick(0, 0.03, 0.2),
    hangRate: random.pick(0, 0.003, 0.01),
    sharedLimit: random.maybe(0.6, 1, 1, 2),
    spells: [0, 1, 2].map((index) => SPELLS[(seed * 3 + index) % SPELLS.length]),
    // As text, because a failure prints a plan only two levels deep.
    layers: layers.map((layer) => JSON.stringify(layer)),
  };
}

function drawLayer(random, below, lifetime) {
  const isSource = !below.length;
  const hasLifetimes = isSource || random.chance(0.4);
  return {
    reads: below.map((layer) => ({ layer, id: random.pick('same', 'same', 'next', 'half', 'shared') })),
    readsInTurn: random.maybe(0.5, true),
    catchesErrors: random.maybe(0.3, true),
    withSignal: random.maybe(0.3, true),
    hasLifetimes,
    hasTags: random.maybe(0.7, true),
    batch: isSource ? random.maybe(0.4, { size: random.pick(2, 100), refreshWait: random.pick(0, 10) }) : undefined,
    store: isSource ? random.maybe(0.4, 'sync', 'async') : undefined,
    versionEvery: random.maybe(0.2, lifetime / 2),
    options: {
      maxEntries: random.maybe(isSource ? 0.6 : 0.3, 1, 2, 4),
      softTimeout: random.maybe(0.15, 5, 60_000),
      timeout: random.maybe(0.3, 3000),
      retry: random.maybe(0.2, { count: 1, delay: 10 }),
      staleIfError: random.maybe(0.15, false),
      errorExpireAfter: random.maybe(0.3, lifetime / 2),
      maxLoads: random.maybe(0.15, 2),
      backoff: random.maybe(0.4, false, { initial: 10, max: 200 }),
      waitAfter: hasLifetimes ? random.maybe(0.15, lifetime / 2) : undefined,
      keepWarm: random.maybe(0.15, lifetime * 3),
    },
  };
}
