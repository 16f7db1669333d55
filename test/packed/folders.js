import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const tests = fileURLToPath(new URL('..', import.meta.url));

/** Holds the other runtimes, and the tools that check the package. */
export const toolsFolder = join(tests, 'packed');

/** The other folders of `test` that have dependencies of their own. Each uses the packed build, as a user would. */
export const applicationFolders = readdirSync(tests)
  .map((name) => join(tests, name))
  .filter((folder) => folder !== toolsFolder && existsSync(join(folder, 'package.json')));
