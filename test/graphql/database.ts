import initSqlJs from 'sql.js';

const { Database } = await initSqlJs();

export const AUTHORS = 30;

/** Author n has n % 4 posts, so every fourth has none. Post ids are the author's id and one more digit. */
function seed(sqlite, tenant) {
  sqlite.run(`
    CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
    CREATE TABLE posts (id INTEGER PRIMARY KEY, authorId INTEGER NOT NULL, title TEXT NOT NULL);
    CREATE TABLE comments (id INTEGER PRIMARY KEY, postId INTEGER NOT NULL, text TEXT NOT NULL);
  `);
  for (let author = 1; author <= AUTHORS; author++) {
    sqlite.run('INSERT INTO authors VALUES (?, ?)', [author, `${tenant} author ${author}`]);
    for (let post = author * 10; post < author * 10 + (author % 4); post++) {
      sqlite.run('INSERT INTO posts VALUES (?, ?, ?)', [post, author, `${tenant} post ${post}`]);
      for (const text of ['first', 'second']) {
        sqlite.run('INSERT INTO comments (postId, text) VALUES (?, ?)', [post, `${tenant} ${text} on ${post}`]);
      }
    }
  }
}

/** One tenant's database. The tenants have the same ids and different rows. */
export function openDatabase(tenant) {
  const sqlite = new Database();
  seed(sqlite, tenant);
  const reads = [];
  return {
    /** The table and the parameters of each SELECT. */
    reads,
    async query(sql, parameters) {
      const [, table] = /^SELECT .* FROM (\w+)/.exec(sql) ?? [];
      if (table) reads.push({ table, parameters });
      const [{ columns = [], values = [] } = {}] = sqlite.exec(sql, parameters);
      // A database answers in a later turn of the event loop.
      await new Promise((resolve) => setImmediate(resolve));
      return values.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[index]])));
    },
    close: () => sqlite.close(),
  };
}
