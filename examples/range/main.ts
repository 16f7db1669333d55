import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parseArgs } from 'node:util';
import { createRangeClient } from './client.js';
import { printable } from './protocol.js';
import { createProxy } from './proxy.js';
import { createSampleServer } from './sample-server.js';

const HELP = `A caching proxy for range servers.

Usage: npm run range -- [options]

  --servers HOST:PORT,...  the range servers (default: a sample server that it starts itself)
  --port PORT              where to listen; 0 picks a free port (default: 8081)
  --host ADDRESS           the address to listen on (default: 127.0.0.1)
  --timeout DURATION       the limit for one request to a server (default: 30s)
  --ttl DURATION           when an answer goes stale (default: only when the version changes)
  --tte DURATION           when an answer expires (default: 12h)
  --version-every DURATION how often to poll %version (default: 15s)
  --log FILE               append an access log in the common log format; - is standard output
  --help                   show this`;

async function listen(server: Server, port: number, host: string): Promise<number> {
  await once(server.listen(port, host), 'listening');
  return (server.address() as AddressInfo).port;
}

async function openLog(path: string): Promise<(line: string) => void> {
  if (path === '-') return console.log;
  const file = createWriteStream(path, { flags: 'a' });
  await once(file, 'open');
  file.on('error', (error) => console.error(`The access log has stopped: ${error.message}`));
  return (line) => file.write(`${line}\n`);
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      servers: { type: 'string' },
      port: { type: 'string', default: '8081' },
      host: { type: 'string', default: '127.0.0.1' },
      timeout: { type: 'string' },
      ttl: { type: 'string' },
      tte: { type: 'string', default: '12h' },
      'version-every': { type: 'string', default: '15s' },
      log: { type: 'string' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(HELP);
  if (!/^\d+$/.test(values.port)) throw new Error(`--port must be a number; got ${values.port}`);

  const servers = values.servers?.split(',').map((server) => server.trim()) ?? [
    `127.0.0.1:${await listen(createSampleServer(), 0, '127.0.0.1')}`,
  ];
  const client = createRangeClient({
    servers,
    timeout: values.timeout,
    ttl: values.ttl,
    tte: values.tte,
    versionEvery: values['version-every'],
    onError: ({ source, error }) => console.error(printable(`${source} failed: ${error}`)),
  });
  const proxy = createProxy(client, values.log === undefined ? undefined : await openLog(values.log));
  const port = await listen(proxy, Number(values.port), values.host);
  console.log(`Proxying ${servers.join(', ')}. Try: curl 'http://${values.host}:${port}/range/list?%25web'`);
}

main().catch((error: Error) => {
  console.error(`${error.message}\nSee --help.`);
  process.exit(1);
});
