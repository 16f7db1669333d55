import { seededRandom, zipf } from './support.js';

export const skewed =
  (count, skew = 0.9) =>
  () =>
    zipf(count, skew, seededRandom(1));

export const uniform = (count) => skewed(count, 0);

export const inTurn = (count) => () => (index) => index % count;

export const unique = () => (index) => `request:${index}`;

/** Before every `period`th call, writes to a key that is drawn as the calls' keys are. */
const every = (period, count, write) => () => {
  const draw = zipf(count, 0.9, seededRandom(2));
  return (cached, index) => index % period || write(cached, draw(), index / period);
};

/**
 * Traffic on which the predictions are checked. At a `scale` of 1 all keys fit in the sample, and a run is quick. At 50,
 * the caches have the default size, and the sample is thinned.
 */
export function scenarios(scale) {
  const count = 2000 * scale;
  const maxEntries = 200 * scale;
  const base = { keys: skewed(count), calls: 3000 * scale, gap: 200 / scale };
  const stale = { maxEntries, staleAfter: 20_000, expireAfter: 200_000 };
  return {
    'skewed keys': { ...base, options: { maxEntries } },
    'stale times, and slow loads': { ...base, latency: 1000 / scale, options: { ...stale, concurrency: 1000 } },
    'expiry alone': { ...base, latency: 40, options: { maxEntries, expireAfter: 60_000 } },
    jitter: { ...base, options: { ...stale, jitter: 0.5 } },
    'a scan now and then': {
      ...base,
      keys() {
        const popular = skewed(count)();
        return (index) => (index % (750 * scale) < 250 * scale ? `scan:${index}` : popular());
      },
      options: stale,
    },
    'evenly used keys': { ...base, keys: uniform(maxEntries * 3), options: stale },
    'writes of every kind': {
      ...base,
      writes: every(8, count, (cached, key, turn) => {
        if (turn === 200 * scale) cached.clear();
        else if (turn % 4) cached[['invalidate', 'markStale', 'update'][(turn % 4) - 1]](key);
        else cached.set([key], 'set');
      }),
      options: stale,
    },
    'tags that reach keys which only a larger cache holds': {
      ...base,
      keys: uniform(maxEntries * 3),
      writes: every(20, count, (cached, _key, turn) => cached.invalidateTag(`group:${turn % (50 * scale)}`)),
      options: { ...stale, tags: (_value, key) => [`group:${key % (50 * scale)}`] },
    },
    'keys that do not exist': {
      ...base,
      value: (key) => (key % 4 === 3 ? Promise.reject(new Error('not found')) : key),
      options: stale,
    },
  };
}
