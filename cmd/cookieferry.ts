#!/usr/bin/env node
import { VERSION } from '../src/base/version.js';

if (process.argv.length === 3 && process.argv[2] === '--version') process.stdout.write(`${VERSION}\n`);
else await (await import('../src/front/cli/main.js')).main(process.argv.slice(2));
