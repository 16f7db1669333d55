import { afterEach, expect, test, vi } from 'vitest';
import { AUTHORS } from './database.js';
import { ids, ONE_QUERY_A_TABLE, setup, TENANTS } from './support.js';

const SUMMARIES = `{ authors(ids: [${ids}]) { summary } }`;

/** The answer to `SUMMARIES`. `changed` has the summaries that differ from the seed, by id. */
function rows(tenant, changed = {}) {
  const seeded = (id) => `${tenant} author ${id}: ${id % 4} posts, ${(id % 4) * 2} comments`;
  return { authors: ids.map((id) => ({ summary: changed[id] ?? seeded(id) })) };
}

async function setupWarm(settings) {
  const app = await setup(settings);
  await app.askTogether(TENANTS.map((tenant) => [tenant, SUMMARIES]));
  for (const tenant of TENANTS) app.newReads(tenant);
  return app;
}

afterEach(() => vi.useRealTimers());

test("a derived field takes one query for each of its tenant's tables, and none when it is repeated", async () => {
  const { askTogether, newReads, caches } = await setup();
  for (const reads of [ONE_QUERY_A_TABLE, []]) {
    expect(await askTogether(TENANTS.map((tenant) => [tenant, SUMMARIES]))).toEqual([rows('acme'), rows('globex')]);
    expect(TENANTS.map(newReads)).toEqual([reads, reads]);
    expect(caches.summary.stats().loads).toBe(2 * AUTHORS);
  }
});

test.each([
  ['renameAuthor(id: 3, name: "Ada") { id }', 'Ada: 3 posts, 6 comments', ['authors 1']],
  ['addPost(authorId: 3, title: "New") { id }', 'acme author 3: 4 posts, 6 comments', ['posts 1', 'comments 1']],
  ['deletePost(id: 31)', 'acme author 3: 2 posts, 4 comments', ['posts 1']],
  ['addComment(postId: 31, text: "Hi") { text }', 'acme author 3: 3 posts, 7 comments', ['comments 1']],
])('%s makes one summary again, and queries only the rows that changed', async (mutation, summary, reads) => {
  const { ask, newReads, caches } = await setupWarm();
  await ask('acme', `mutation { ${mutation} }`);
  expect(await ask('acme', SUMMARIES)).toEqual(rows('acme', { 3: summary }));
  expect(await ask('globex', SUMMARIES)).toEqual(rows('globex'));
  expect(TENANTS.map(newReads)).toEqual([reads, []]);
  expect(caches.summary.stats().loads).toBe(2 * AUTHORS + 1);
});

test("a mutation's own answer has the new summary", async () => {
  const { ask, newReads } = await setupWarm();
  expect(await ask('acme', 'mutation { addPost(authorId: 4, title: "New") { author { summary } } }')).toEqual({
    addPost: { author: { summary: 'acme author 4: 1 posts, 0 comments' } },
  });
  expect(newReads('acme')).toEqual(['posts 1', 'comments 1']);
});

test('summaries go stale with their rows, and one refresh brings the new rows of their own tenant', async () => {
  const app = await setupWarm({ options: { staleAfter: '1h' } });
  await app.databases.acme.query('DELETE FROM comments WHERE postId = 31');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 7_200_000, shouldAdvanceTime: true });

  const requests = TENANTS.map((tenant) => [tenant, SUMMARIES]);
  expect(await app.askTogether(requests)).toEqual([rows('acme'), rows('globex')]);
  await app.idle();
  expect(await app.askTogether(requests)).toEqual([
    rows('acme', { 3: 'acme author 3: 3 posts, 4 comments' }),
    rows('globex'),
  ]);
  expect(TENANTS.map(app.newReads)).toEqual([ONE_QUERY_A_TABLE, ONE_QUERY_A_TABLE]);
});
