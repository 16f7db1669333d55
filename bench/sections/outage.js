import { writeFileSync } from 'node:fs';
import { drawChart } from '../support/chart.js';
import { measure, printTable, whole } from '../support/harness.js';

const scenario = { seconds: 12, outage: [5, 8], callsPerSecond: 200, keys: 20, latency: 50, ttl: 1000 };

export async function outage() {
  const runs = [];
  const rows = [];
  for (const subject of ['no cache', 'TTL cache', 'swr-memo']) {
    const { calls, requests } = await measure('outage', { subject, ...scenario });
    const times = calls.map((call) => call.milliseconds).sort((a, b) => a - b);
    const [p50, p99] = [0.5, 0.99].map((share) => times[Math.floor(times.length * share)].toFixed(2));
    const failed = whole(calls.filter((call) => call.failed).length);
    rows.push([subject, p50, p99, failed, whole(requests)]);
    const summary = [`p50 ${p50}, p99 ${p99} ms`, `${failed} failed calls`, `${whole(requests)} origin requests`];
    runs.push({ subject, calls, summary });
  }
  printTable('Through an outage', ['Subject', 'p50, ms', 'p99, ms', 'Failed calls', 'Origin requests'], rows);
  writeFileSync(new URL('../../docs/outage.svg', import.meta.url), drawChart(runs, scenario));
}
