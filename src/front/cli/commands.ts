// Every command and flag, by the group that the help shows it in. A command's own module loads only when it runs.

import { AGENTS } from './commands/agents.js';
import { EXTENSION } from './commands/extension.js';
import { LIMITS } from './commands/limits.js';
import { MACHINES } from './commands/machines.js';
import { SIGNING_IN } from './commands/signing-in.js';
import { UPKEEP } from './commands/upkeep.js';
import { USING } from './commands/using.js';
import type { Declaration } from './program.js';

const GROUPS = {
  'Sign in:': [...SIGNING_IN, ...EXTENSION],
  'Use a session:': USING,
  'Work with agents:': AGENTS,
  'Connect your machines:': MACHINES,
  'Set limits:': LIMITS,
  'Look after it:': UPKEEP,
};

export const COMMANDS: Declaration[] = Object.entries(GROUPS).flatMap(([group, commands]) =>
  commands.map((command) => ({ ...command, group })),
);
