import { Random } from './random.js';

/**
 * Draws one run's options and traffic from its seed. A plan is plain data, so that a failure can print it. An option
 * that is a function appears as `'computed'`, and `options.js` makes the function.
 */
export function drawPlan(seed, steps) {
  const random = new Random(seed);
  const capacity = random.pick(2, 2, 3, 5, 8, 20, 50, 120, 400);
  const lifetime = random.pick(40, 400, 4000);
  const errorExpireAfter = random.maybe(0.4, lifetime / 2, 'computed');
  const batch = random.maybe(0.35, {
    results: random.pick('position', 'map', 'by', 'groupBy'),
    size: random.pick(1, 3, 100),
    wait: random.pick(0, 0, 5),
    refreshWait: random.pick(0, 50),
  });
  const key = random.maybe(0.35, 'id', 'json', 'list');
  const shape = key ? random.pick('flat', 'nested') : random.pick('number', 'text', 'flat', 'nested', 'several');
  const hasObjects = shape !== 'number' && shape !== 'text';
  const onRemove = random.maybe(0.5, 'sync', 'async');

  const plan = {
    seed,
    steps,

    // The traffic.
    ids: Math.max(Math.round(capacity * random.pick(0.8, 1.5, 3, 10)), 4),
    tenants: (batch && random.maybe(0.4, 2, 5)) ?? 1,
    shape: batch && shape === 'several' ? 'flat' : shape,
    meanPause: lifetime / (capacity * random.pick(0.5, 3, 15)),
    writeRate: random.pick(0.002, 0.03, 0.15),
    changeRate: hasObjects ? random.maybe(0.5, 0.02, 0.2) : undefined,
    hooksWrite: random.maybe(0.3, true),
    restarts: random.pick(0, 0, 1, 4),

    // The origin.
    lifetime,
    latency: random.pick(0, 3, lifetime / 4),
    failureRate: random.pick(0, 0.05, 0.3),
    hangRate: random.pick(0, 0, 0.01),
    fillsDefaults: hasObjects ? random.maybe(0.3, true) : undefined,
    sharesValues: onRemove && !/by/i.test(batch?.results) ? random.maybe(0.5, true) : undefined,
    withSignal: random.maybe(0.5, true),
    batch,

    // The options.
    maxEntries: capacity,
    maxSize: random.maybe(0.25, capacity * 2, capacity * 4),
    staleAfter: random.maybe(0.7, 0, lifetime / 4, lifetime / 2, 'computed'),
    expireAfter: random.maybe(0.8, lifetime, lifetime, 'computed', 'date'),
    jitter: random.maybe(0.2, 0.5),
    softTimeout: random.maybe(0.3, 2, 50, Infinity),
    background: random.maybe(0.1, false),
    timeout: random.maybe(0.4, 20, 500),
    retry: random.maybe(0.35, { count: random.pick(1, 3), delay: random.pick(undefined, 0, 10, 'computed') }),
    staleIfError: random.maybe(0.3, false, 'computed'),
    errorExpireAfter,
    errorStaleAfter: errorExpireAfter && random.maybe(0.5, 0, lifetime / 8),
    concurrency: random.maybe(0.5, 1, 3),
    maxLoads: random.maybe(0.25, 1, 4),
    backoff: random.maybe(0.5, false, { initial: 10, max: 200 }),
    gcInterval: random.maybe(0.6, lifetime / 2, lifetime * 5, Infinity),
    clone: random.maybe(0.25, true, 'computed'),
    key,
    tags: random.maybe(0.45, 'computed'),
    version: random.maybe(0.25, { every: lifetime * 5, keepUsedWithin: random.maybe(0.5, lifetime / 2) }),
    onRemove,
    onCall: random.maybe(0.3, true),
    store: random.maybe(0.25, 'sync', 'async'),
  };
  // A retry would ask for the id with its default filled in, and no row's id would then have the same key.
  if (plan.retry && key === 'json' && /by/i.test(batch?.results)) plan.fillsDefaults = undefined;
  return { ...plan, ...drawFreshness(random, plan) };
}

function drawFreshness(random, { lifetime, staleAfter, background, maxEntries }) {
  const waitAfter = random.maybe(0.4, lifetime / 2, lifetime * 0.75);
  const mayKeepWarm = background !== false && (staleAfter ?? waitAfter) !== undefined;
  // With many keys that stay warm for ever, the refreshes would overlap, and the wrapper would never come to rest.
  const longest = maxEntries <= 20 ? Infinity : 6000;
  return {
    waitAfter,
    keepWarm: mayKeepWarm ? random.maybe(0.45, lifetime, 6000, longest) : undefined,
    refreshRate: random.pick(0.002, 0.02, 0.1),
    refreshCooldown: random.maybe(0.5, lifetime / 4, lifetime * 2),
    isFailure: random.maybe(0.4, 'computed'),
  };
}

function succeeds(action) {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** The plan without the options that an earlier build does not have. */
export function withKnownOptions(plan, { swr, batched }) {
  const known = { ...plan };
  if (!succeeds(() => swr(String, { onCall: String }))) known.onCall = undefined;
  if (!swr(String).refresh) {
    known.refreshRate = 0;
    for (const name of ['waitAfter', 'keepWarm', 'refreshCooldown', 'isFailure']) known[name] = undefined;
  }
  if (!succeeds(() => batched(Array, { scope: String }))) known.tenants = 1;
  if (plan.batch?.results === 'groupBy' && !succeeds(() => batched(Array, { groupBy: String }))) {
    known.batch = { ...plan.batch, results: 'by' };
  }
  return known;
}
