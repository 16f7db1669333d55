// One run of a script that caches on disk: node script.js BACKEND FOLDER ACTION
import { text } from 'node:stream/consumers';
import { swr } from 'swr-memo';
import { kvStore } from 'swr-memo/kv';

const [backend, folder, action] = process.argv.slice(2);

const backends = {
  async unstorage() {
    const [{ createStorage }, { default: fs }] = await Promise.all([
      import('unstorage'),
      import('unstorage/drivers/fs-lite'),
    ]);
    return createStorage({ driver: fs({ base: folder }) });
  },
  async keyv() {
    const [{ Keyv }, { default: Sqlite }] = await Promise.all([import('keyv'), import('@keyv/sqlite')]);
    return new Keyv({ store: new Sqlite(`sqlite://${folder}/cache.sqlite`) });
  },
};

const store = kvStore(await backends[backend](), { timeout: '10s' });
const errors = [];
const padding = action === 'churn' ? 'x'.repeat(4_000_000) : '';
const cached = swr((key) => ({ key, action, at: new Date(5), padding }), {
  name: '../users?',
  store,
  expireAfter: '1h',
  tags: (_value, key) => [`tag${key % 10}`],
  onError: ({ error }) => errors.push(`${error}`),
});

/** Waits for the end of its input, so that two processes can be made to start together. */
async function loadHalf(first) {
  console.log('ready');
  await text(process.stdin);
  await Promise.all(Array.from({ length: 500 }, (_, index) => cached(first + index * 2)));
}

let pruned;
const actions = {
  even: () => loadHalf(0),
  odd: () => loadHalf(1),
  async prune() {
    pruned = await store.prune();
  },
  invalidate: () => cached.invalidate(3),
  invalidateTag: () => cached.invalidateTag('tag7'),
  clear: () => cached.clear(),
  async churn() {
    console.log('writing');
    for (;;) await Promise.all([0, 1, 2, 3].map((key) => cached.update(key)));
  },
  async read() {
    const values = await Promise.all(Array.from({ length: 1000 }, (_, key) => cached(key)));
    return values.every(
      (value, key) => value.key === key && value.at.getTime() === 5 && [0, 4e6].includes(value.padding.length),
    );
  },
};

const isWhole = await actions[action]();
console.log(JSON.stringify({ isWhole, loads: cached.stats().loads, errors, pruned }));
