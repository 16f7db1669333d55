import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createApp, here, run } from './tools.js';

export default async function installTarball({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), 'swr-memo-packed-'));
  const tarball = join(scratch, await run('npm', ['pack', '--silent', '--pack-destination', scratch], here('../..')));
  provide('packed', { scratch, tarball, app: await createApp(join(scratch, 'app'), tarball) });
  return () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}
