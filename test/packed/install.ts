import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { applicationFolders } from './folders.js';
import { createApp, here, run } from './tools.js';

export default async function installTarball({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), 'swr-memo-packed-'));
  const tarball = join(scratch, await run('npm', ['pack', '--silent', '--pack-destination', scratch], here('../..')));
  const app = await createApp(join(scratch, 'app'), tarball);
  // The applications have a lock file, which cannot name the tarball.
  for (const folder of applicationFolders) {
    const installed = join(folder, 'node_modules/swr-memo');
    rmSync(installed, { recursive: true, force: true });
    cpSync(join(app, 'node_modules/swr-memo'), installed, { recursive: true });
  }
  provide('packed', { scratch, tarball, app });
  return () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}
