import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { trace } from '@opentelemetry/api';
import { batched, swr } from 'swr-memo';
import { derived } from 'swr-memo/derived';
import { openDatabase } from './database.js';

// graphql has two builds that refuse each other's schemas, and Vite would pick another one than graphql-http gets.
const require = createRequire(import.meta.url);
const { buildSchema } = require('graphql');
const { createHandler } = require('graphql-http/lib/use/http');

const SCHEMA = `
  type Author { id: Int!, name: String!, posts: [Post!]!, summary: String! }
  type Post { id: Int!, title: String!, author: Author!, comments: [Comment!]! }
  type Comment { text: String! }
  type Query { authors(ids: [Int!]!): [Author]! }
  type Mutation {
    renameAuthor(id: Int!, name: String!): Author
    addPost(authorId: Int!, title: String!): Post!
    deletePost(id: Int!): Boolean!
    addComment(postId: Int!, text: String!): Comment!
  }
`;

function inSpan(name, attributes, work) {
  return trace.getTracer('blog').startActiveSpan(name, { attributes }, (span) => work().finally(() => span.end()));
}

/** A blog for two tenants. Its caches are shared by all requests, and only the async context tells the tenant. */
export async function startApp({ options = {}, batchOptions = {} } = {}) {
  const databases = { acme: openDatabase('acme'), globex: openDatabase('globex') };
  const tenant = new AsyncLocalStorage();
  const scope = () => tenant.getStore();
  const query = (sql, parameters) =>
    inSpan('sql', { tenant: scope() }, () => databases[scope()].query(sql, parameters));
  const rowsBy = (table, column) => (ids) =>
    query(`SELECT * FROM ${table} WHERE ${column} IN (${ids.map(() => '?')}) ORDER BY id`, ids);

  const problems = [];
  const common = { ...options, onError: ({ error }) => problems.push(error) };
  const perTenant = { ...batchOptions, scope };
  // Tags belong to a wrapper and not to a scope, so each one names its tenant.
  const tag = (kind, id) => `${scope()}:${kind}:${id}`;

  const tables = {
    author: swr(batched(rowsBy('authors', 'id'), { ...perTenant, by: (author) => author.id }), {
      ...common,
      name: 'author',
    }),
    posts: swr(batched(rowsBy('posts', 'authorId'), { ...perTenant, groupBy: (post) => post.authorId }), {
      ...common,
      name: 'posts',
      tags: (posts, authorId) => [tag('author', authorId), ...posts.map((post) => tag('post', post.id))],
    }),
    comments: swr(batched(rowsBy('comments', 'postId'), { ...perTenant, groupBy: (comment) => comment.postId }), {
      ...common,
      name: 'comments',
      tags: (_comments, postId) => [tag('post', postId)],
    }),
  };

  async function summarize(id) {
    const [author, posts] = await Promise.all([tables.author(id), tables.posts(id)]);
    const comments = await Promise.all(posts.map((post) => tables.comments(post.id)));
    return `${author.name}: ${posts.length} posts, ${comments.flat().length} comments`;
  }
  // No mutation names this cache. It has no tags and no lifetimes, and follows the rows that each summary has read.
  const summary = swr(derived(Object.values(tables), summarize), {
    name: 'summary',
    key: (id) => [scope(), id],
    // A batch below can hold only the reads of the refreshes that run together.
    concurrency: 100,
    onError: common.onError,
  });
  const caches = { ...tables, summary };
  const invalidateTag = (name) => Promise.all(Object.values(tables).map((cache) => cache.invalidateTag(name)));

  const resolvers = {
    Query: { authors: (_, { ids }) => ids.map(caches.author) },
    Author: { posts: (author) => caches.posts(author.id), summary: (author) => summary(author.id) },
    Post: { author: (post) => caches.author(post.authorId), comments: (post) => caches.comments(post.id) },
    Mutation: {
      async renameAuthor(_, { id, name }) {
        await query('UPDATE authors SET name = ? WHERE id = ?', [name, id]);
        await caches.author.invalidate(id);
        return caches.author(id);
      },
      async addPost(_, { authorId, title }) {
        const [post] = await query('INSERT INTO posts (authorId, title) VALUES (?, ?) RETURNING *', [authorId, title]);
        await invalidateTag(tag('author', authorId));
        return post;
      },
      async deletePost(_, { id }) {
        const deleted = await query('DELETE FROM posts WHERE id = ? RETURNING id', [id]);
        await invalidateTag(tag('post', id));
        return deleted.length > 0;
      },
      async addComment(_, { postId, text }) {
        await query('INSERT INTO comments (postId, text) VALUES (?, ?)', [postId, text]);
        await caches.comments.invalidate(postId);
        return { text };
      },
    },
  };
  const schema = buildSchema(SCHEMA);
  for (const [type, fields] of Object.entries(resolvers)) {
    for (const [field, resolve] of Object.entries(fields)) schema.getType(type).getFields()[field].resolve = resolve;
  }

  // The test can hold requests back, so that several start to execute in one turn of the event loop.
  let beforeExecution;
  const handle = createHandler({ schema, context: async () => void (await beforeExecution?.()) });
  const server = createServer((request, response) => {
    const name = request.headers['x-tenant'];
    tenant.run(name, () => inSpan('request', { tenant: name }, () => handle(request, response)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    databases,
    caches,
    problems,
    holdRequests(hook) {
      beforeExecution = hook;
    },
    async stop() {
      server.close().closeAllConnections();
      await Promise.all(Object.values(caches).map((cache) => cache.close()));
      for (const database of Object.values(databases)) database.close();
    },
  };
}
