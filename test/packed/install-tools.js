import { execSync } from 'node:child_process';
import { applicationFolders, toolsFolder } from './folders.js';

execSync('npm ci --silent', { cwd: toolsFolder, stdio: 'inherit' });
for (const cwd of applicationFolders) execSync('npm ci --silent --ignore-scripts', { cwd, stdio: 'inherit' });
