const host = '127.0.0.1';

export const CLIENTS = ['ioredis', 'ioredis5', 'redis', 'redis5'];

/** The clients that a test is repeated on. `npm test` takes the newest two, and `test:slow` the older ones. */
export const CLIENTS_UNDER_TEST = process.env.REDIS_CLIENTS?.split(',') ?? ['ioredis', 'redis'];

function createIoredis({ Cluster, Redis }, { port, cluster, sentinel }, { database, keyPrefix, ...rest }) {
  const options = { lazyConnect: true, ...(keyPrefix && { keyPrefix }), ...rest };
  if (cluster) return new Cluster([{ host, port }], options);
  const address = sentinel ? { sentinels: [{ host, port }], name: 'main' } : { host, port };
  return new Redis({ ...address, db: database, retryStrategy: () => 50, ...options });
}

function createNodeRedis(library, { port, cluster, sentinel }, { database = 0, keyPrefix, ...rest }) {
  const url = `redis://${host}:${port}`;
  if (cluster) return library.createCluster({ rootNodes: [{ url }], keyPrefix });
  if (!sentinel) {
    return library.createClient({ url: `${url}/${database}`, keyPrefix, socket: { reconnectStrategy: 50 }, ...rest });
  }
  const nodeClientOptions = { database };
  return library.createSentinel({ name: 'main', sentinelRootNodes: [{ host, port }], nodeClientOptions, keyPrefix });
}

/** Makes a client of the package `kind`, which has yet to connect. Resolves with it and a function that ends it. */
export async function createClient(kind, server, options = {}) {
  const isIoredis = kind.startsWith('ioredis');
  const client = (isIoredis ? createIoredis : createNodeRedis)(await import(kind), server, options);
  client.on('error', () => {});
  return { client, end: () => (isIoredis ? client.disconnect() : client.destroy()) };
}

export async function connect(kind, server, options = {}) {
  const created = await createClient(kind, server, options);
  await created.client.connect();
  return created;
}
