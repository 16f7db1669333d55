import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { swr, withSignal } from 'swr-memo';

let requests = 0;
let down = false;
const server = createServer(async (_request, response) => {
  const number = ++requests;
  await sleep(300);
  response.writeHead(down ? 503 : 200).end(`report ${number}`);
});
await once(server.listen(0, '127.0.0.1'), 'listening');

async function fetchReport(signal: AbortSignal, name: string): Promise<string> {
  const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/${name}`, { signal });
  const body = await response.text();
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return body;
}

const getReport = swr(withSignal(fetchReport), { staleAfter: '1s', expireAfter: '3s', timeout: '2s' });

function printRow(step: string, answer: string, latency: string, total: string): void {
  console.log(`${step.padEnd(36)}${answer.padEnd(20)}${latency.padStart(10)}${total.padStart(18)}`);
}

async function show(step: string, callers = 1): Promise<void> {
  const start = performance.now();
  const call = () => getReport.withStatus('sales').then(({ value, status }) => `${value} (${status})`, String);
  const answers = new Set(await Promise.all(Array.from({ length: callers }, call)));
  const latency = performance.now() - start;
  await getReport.idle();
  printRow(step, [...answers].join(), `${latency.toFixed(1)} ms`, `${requests}`);
}

const sleepUntil = (time: 'staleAt' | 'expiresAt') => sleep((getReport.peek('sales')?.[time] ?? 0) - Date.now() + 10);

console.log('The server takes 300 ms. A report is stale after 1 s and expires after 3 s.\n');
printRow('Step', 'Answer', 'Latency', 'Server requests');
await show('100 callers on a cold cache', 100);
await show('100 callers while it is fresh', 100);
await sleepUntil('staleAt');
await show('Stale: answered, then refreshed');
await show('After the refresh');
down = true;
await sleepUntil('staleAt');
await show('Outage: the stale value is served');
await show('Outage: 100 more callers', 100);
await sleepUntil('expiresAt');
await show('Outage: the value has expired');
down = false;
await show('Recovery');

server.close();
server.closeAllConnections();
