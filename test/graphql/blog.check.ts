import { afterEach, expect, test, vi } from 'vitest';
import { range } from '../support/origin.js';
import { ids, ONE_QUERY_A_TABLE, setup, TENANTS } from './support.js';

const EVERYTHING = `{ authors(ids: [${ids}]) { name posts { title author { name } comments { text } } } }`;

function seededRows(tenant) {
  const postOf = (name, id) => ({
    title: `${tenant} post ${id}`,
    author: { name },
    comments: [{ text: `${tenant} first on ${id}` }, { text: `${tenant} second on ${id}` }],
  });
  const authors = ids.map((id) => {
    const name = `${tenant} author ${id}`;
    return { name, posts: range(id % 4).map((index) => postOf(name, id * 10 + index)) };
  });
  return { authors };
}

async function setupWarm(settings) {
  const app = await setup(settings);
  for (const tenant of TENANTS) {
    await app.ask(tenant, EVERYTHING);
    app.newReads(tenant);
  }
  return app;
}

async function expectUntouched({ ask, newReads }, tenant) {
  expect(await ask(tenant, EVERYTHING)).toEqual(seededRows(tenant));
  expect(newReads(tenant)).toEqual([]);
}

afterEach(() => vi.useRealTimers());

test('a nested query takes one SQL query for each table, and none when it is repeated', async () => {
  const app = await setup();
  expect(await app.ask('acme', EVERYTHING)).toEqual(seededRows('acme'));
  expect(app.newReads('acme')).toEqual(ONE_QUERY_A_TABLE);
  await expectUntouched(app, 'acme');
});

test('twenty requests of two tenants in one turn get their own rows, from three queries a tenant', async () => {
  const app = await setup();
  const tenants = range(20).map((index) => TENANTS[index % 2]);
  expect(await app.askTogether(tenants.map((tenant) => [tenant, EVERYTHING]))).toEqual(tenants.map(seededRows));
  expect(TENANTS.map(app.newReads)).toEqual([ONE_QUERY_A_TABLE, ONE_QUERY_A_TABLE]);
  for (const tenant of TENANTS) await expectUntouched(app, tenant);
});

test("different ids of two tenants in one turn go to each tenant's own database", async () => {
  const { askTogether, newReads } = await setup();
  const author = (id) => `{ authors(ids: [${id}]) { name } }`;
  const answers = await askTogether([
    ['acme', author(1)],
    ['globex', author(2)],
    ['acme', author(3)],
  ]);
  expect(answers.map(({ authors }) => authors[0].name)).toEqual(['acme author 1', 'globex author 2', 'acme author 3']);
  expect(TENANTS.map(newReads)).toEqual([['authors 2'], ['authors 1']]);
});

test('a missing author is null and an author without posts has an empty list, and both are cached', async () => {
  const { ask, newReads } = await setup();
  for (const reads of [['authors 2', 'posts 1'], []]) {
    expect(await ask('acme', '{ authors(ids: [999, 4]) { posts { id } } }')).toEqual({
      authors: [null, { posts: [] }],
    });
    expect(newReads('acme')).toEqual(reads);
  }
});

test('a mutation invalidates an id for its own tenant alone', async () => {
  const app = await setupWarm();
  const renamed = await app.ask('acme', 'mutation { renameAuthor(id: 1, name: "Ada") { posts { author { name } } } }');
  expect(renamed).toEqual({ renameAuthor: { posts: [{ author: { name: 'Ada' } }] } });
  expect(app.newReads('acme')).toEqual(['authors 1']);
  await expectUntouched(app, 'globex');
});

test('a new post reloads one list, also one that was empty', async () => {
  const app = await setupWarm();
  await app.ask('acme', 'mutation { addPost(authorId: 4, title: "New") { id } }');
  const expected = seededRows('acme');
  expected.authors[3].posts.push({ title: 'New', author: { name: 'acme author 4' }, comments: [] });
  expect(await app.ask('acme', EVERYTHING)).toEqual(expected);
  expect(app.newReads('acme')).toEqual(['posts 1', 'comments 1']);
  await expectUntouched(app, 'globex');
});

test("a deleted post's tag reloads the list that held it", async () => {
  const app = await setupWarm();
  expect(await app.ask('globex', 'mutation { deletePost(id: 31) }')).toEqual({ deletePost: true });
  const expected = seededRows('globex');
  expected.authors[2].posts.splice(1, 1);
  expect(await app.ask('globex', EVERYTHING)).toEqual(expected);
  expect(app.newReads('globex')).toEqual(['posts 1']);
  await expectUntouched(app, 'acme');
});

test("stale rows are served at once, and are refreshed in batches from each tenant's own database", async () => {
  const app = await setupWarm({ options: { staleAfter: '1h' }, batchOptions: { refreshWait: '1s' } });
  for (const tenant of TENANTS) await app.databases[tenant].query("UPDATE posts SET title = title || '!'");
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 7_200_000, shouldAdvanceTime: true });

  const requests = TENANTS.map((tenant) => [tenant, EVERYTHING]);
  expect(await app.askTogether(requests)).toEqual(TENANTS.map(seededRows));
  await app.idle();
  for (const tenant of TENANTS) {
    expect(app.newReads(tenant).sort()).toEqual([...ONE_QUERY_A_TABLE].sort());
    const expected = seededRows(tenant);
    for (const post of expected.authors.flatMap(({ posts }) => posts)) post.title += '!';
    expect(await app.ask(tenant, EVERYTHING)).toEqual(expected);
  }

  // The refreshed entries have their own tenant's tags.
  await app.ask('globex', 'mutation { deletePost(id: 31) }');
  await app.askTogether(requests);
  expect(TENANTS.map(app.newReads)).toEqual([[], ['posts 1']]);
});
