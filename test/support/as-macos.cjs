// Loaded before the CLI, it makes the CLI take its macOS paths. Node's own modules must have seen the real platform.
require('node:child_process');
require('node:os');
Object.defineProperty(process, 'platform', { value: 'darwin' });
