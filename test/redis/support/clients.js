const host = '127.0.0.1';

export const CLIENTS = ['ioredis', 'ioredis5', 'redis', 'redis5'];

/** Connects with the package `kind`. Resolves with the client and a function that ends it. */
export async function connect(kind, { port, cluster }, { database, keyPrefix } = {}) {
  const library = await import(kind);
  if (kind.startsWith('ioredis')) {
    const options = { lazyConnect: true, ...(keyPrefix && { keyPrefix }) };
    const client = cluster
      ? new library.Cluster([{ host, port }], options)
      : new library.Redis({ host, port, db: database, retryStrategy: () => 50, ...options });
    await client.on('error', () => {}).connect();
    return { client, end: () => client.disconnect() };
  }
  const url = `redis://${host}:${port}`;
  const client = cluster
    ? library.createCluster({ rootNodes: [{ url }], keyPrefix })
    : library.createClient({ url: `${url}/${database ?? 0}`, keyPrefix, socket: { reconnectStrategy: 50 } });
  await client.on('error', () => {}).connect();
  return { client, end: () => client.destroy() };
}
