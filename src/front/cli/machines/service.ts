import type { Role } from '../../../sync/pairing/peers.js';
import { describeService, installService, type ServiceOptions, uninstallService } from '../../service/install.js';
import type { Terminal } from '../terminal/terminal.js';

export function print(terminal: Terminal, options: ServiceOptions, role: Role): void {
  const { path, text, notes } = describeService(terminal.home, role, options);
  terminal.resultToPaste({ path, text }, text.trimEnd());
  for (const note of notes) terminal.say(note);
}

export async function install(terminal: Terminal, options: ServiceOptions, role: Role): Promise<void> {
  const result = await terminal.waitingFor(`the ${role} to come up`, installService(terminal.home, role, options));
  terminal.result(result, `Wrote ${result.path}${result.started ? ' and started it' : ''}.`);
  for (const note of result.notes) terminal.say(note);
}

export async function uninstall(terminal: Terminal, options: ServiceOptions, role: Role): Promise<void> {
  const result = await uninstallService(terminal.home, role, options);
  terminal.result(
    result,
    result.removed ? `Stopped the service and deleted ${result.path}.` : `There is no service at ${result.path}.`,
  );
}
