import { execSync } from 'node:child_process';
import { applicationFolders, toolsFolder } from './folders.js';
import { linkNode24 } from './node-24.js';

execSync('npm ci --silent', { cwd: toolsFolder, stdio: 'inherit' });
linkNode24();
for (const cwd of applicationFolders) execSync('npm ci --silent --ignore-scripts', { cwd, stdio: 'inherit' });
