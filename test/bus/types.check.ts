import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect, test } from 'vitest';

const SOURCE = `
  import cluster from 'node:cluster';
  import { Client, Pool } from 'pg';
  import postgres from 'postgres';
  import { type Bus, broadcastBus, busStore, clusterBus, postgresBus } from 'swr-memo/bus';
  import { swr } from 'swr-memo';

  const own: Bus = { async publish(text) { text.length; }, subscribe: ({ message, gap, report }) => () => {} };
  export const stores = [
    postgresBus(new Pool()),
    postgresBus(postgres(), { channel: 'caches' }),
    clusterBus(cluster),
    broadcastBus(new BroadcastChannel('caches')),
    own,
  ].map((bus) => busStore(bus));
  export const closed: Promise<void> = stores[0].close();
  swr(async () => 1, { name: 'n', store: stores[0] });
  // @ts-expect-error
  postgresBus(new Client());
  // @ts-expect-error
  busStore(new Pool());
`;

test.each([['es2022'], ['es2022', 'dom']].map((lib) => ({ lib })))(
  'the real clients fit the types, with $lib',
  ({ lib }) => {
    const file = fileURLToPath(new URL('consumer.ts', import.meta.url));
    const given = { strict: true, skipLibCheck: true, declaration: true, module: 'nodenext', types: ['node'], lib };
    const { options } = ts.convertCompilerOptionsFromJson(given, '.');
    const host = ts.createCompilerHost(options);
    host.readFile = (path) => (path === file ? SOURCE : ts.sys.readFile(path));
    expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(ts.createProgram([file], options, host)), host)).toBe('');
  },
);
