// Four workers cache a price. One changes it and invalidates, and all four load the new one. It needs no server.
import cluster, { type Worker } from 'node:cluster';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { swr } from 'swr-memo';
import { busStore, clusterBus } from 'swr-memo/bus';

// This line runs in the primary too, which then relays for the workers.
const store = busStore(clusterBus(cluster));

// A folder stands in for the database.
const folder = process.env.SWR_MEMO_PRICES ?? mkdtempSync(join(tmpdir(), 'swr-memo-example-'));
const savePrice = (item: string, price: number) => writeFileSync(join(folder, item), `${price}`);
const fetchPrice = async (item: string) => Number(readFileSync(join(folder, item), 'utf8'));

const getPrice = swr(fetchPrice, { name: 'prices', store, staleAfter: '1h' });

async function read(): Promise<string> {
  const { value, status } = await getPrice.withStatus('tea');
  return `tea costs ${value} (${status})`;
}

async function write(): Promise<string> {
  savePrice('tea', 4);
  await getPrice.invalidate('tea');
  return 'changes the price, and invalidates';
}

/** The bus has messages of its own on the same pipe. Those of this example are the strings. */
const replyOf = (worker: Worker) =>
  new Promise<string>((resolve) => worker.on('message', (reply) => typeof reply === 'string' && resolve(reply)));

async function ask(workers: Worker[], request: 'read' | 'write'): Promise<void> {
  for (const worker of workers) {
    worker.send(request);
    console.log(`worker ${worker.id}: ${await replyOf(worker)}`);
  }
  console.log();
}

if (cluster.isPrimary) {
  savePrice('tea', 3);
  const workers = Array.from({ length: 4 }, () => cluster.fork({ SWR_MEMO_PRICES: folder }));
  await Promise.all(workers.map(replyOf));
  await ask(workers, 'read');
  await ask(workers, 'read');
  await ask([workers[0]], 'write');
  await ask(workers, 'read');
  cluster.disconnect();
  rmSync(folder, { recursive: true });
} else {
  process.on('message', async (request) => {
    if (typeof request === 'string') process.send?.(await (request === 'read' ? read() : write()));
  });
  process.send?.('ready');
}
