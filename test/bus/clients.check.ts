// The clients that the root does not install, on the packed build.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { Aedes } from 'aedes';
import mqtt from 'mqtt';
import postgres from 'postgres-3';
import { busStore, postgresBus } from 'swr-memo/bus';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { lacksPostgres, loses, usePostgres } from './postgres/support.js';
import { counting, eventually, fromManual } from './support/index.js';
import { startProxy } from './support/proxy.js';
import { addressOf } from './support/servers.js';

const server = usePostgres();

/** Two processes, of which the reader is cut off for a while. `connect` makes a bus for a port. */
async function checkBus(port, connect) {
  const proxy = await startProxy(port);
  onTestFinished(proxy.stop);
  const [writer, reader] = [port, proxy.port].map((one) => {
    const store = busStore(connect(one));
    onTestFinished(store.close);
    return counting(store);
  });
  const passesOnWrites = () =>
    eventually(async () => {
      await reader.cached(1);
      await writer.cached.invalidate(1);
      await eventually(() => expect(reader.cached.peek(1)).toBeUndefined(), 500);
    });
  await passesOnWrites();
  const [old] = await Promise.all([reader.cached(2), writer.cached(3)]);
  proxy.isRefusing = true;
  proxy.cut('all');
  await writer.cached.invalidate(2);
  reader.cached.invalidate(3).catch(() => {});
  await eventually(() => expect(reader.errors).toContainEqual(expect.stringMatching(/offline|subscription/)));
  proxy.isRefusing = false;
  await eventually(async () => expect(await reader.cached(2)).toBeGreaterThan(old));
  await loses(writer, 3);
  await passesOnWrites();
  expect(writer.errors).toEqual([]);
}

test("the manual's bus for MQTT works, through an outage too", async () => {
  const exported = {};
  const options = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
  new Function('exports', ts.transpile(fromManual('A bus of your own', 'ts'), options))(exported);
  const broker = await Aedes.createBroker();
  const listener = createServer(broker.handle);
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => broker.close(() => listener.close()));
  await checkBus(listener.address().port, (port) => {
    const client = mqtt.connect({ host: '127.0.0.1', port, resubscribe: false, reconnectPeriod: 50 });
    onTestFinished(() => client.endAsync(true));
    return exported.mqttBus(client.on('error', () => {}));
  });
});

test.skipIf(lacksPostgres)('postgres.js 3 works, through an outage too', async () => {
  await checkBus(server.port, (port) => {
    // Version 3 has an unhandled rejection if the cut meets its own query for types.
    const sql = postgres({ ...addressOf(port), fetch_types: false });
    onTestFinished(() => sql.end({ timeout: 0 }));
    return postgresBus(sql);
  });
});

test.skipIf(lacksPostgres)('with postgres.js 3, a script exits although it closes the store at once', async () => {
  const script = `
    import postgres from 'postgres-3';
    import { busStore, postgresBus } from '../../dist/bus.js';
    const sql = postgres(${JSON.stringify(addressOf(server.port))});
    await busStore(postgresBus(sql)).close();
    await sql.end();
    console.log('ended');
  `;
  const options = { cwd: new URL('.', import.meta.url), timeout: 20_000 };
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], options);
  expect(stdout).toBe('ended\n');
});
