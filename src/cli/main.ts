import { CommanderError } from 'commander';
import { FerryError } from '../base/errors.js';
import { COMMANDS } from './commands.js';
import { buildProgram } from './program.js';

const USAGE_CODES = ['usage', 'unsupported_scheme'];

/** Runs one command line and exits with its code. */
export async function main(args: string[]): Promise<void> {
  let code = 0;
  // A reader such as `head` may leave early.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const program = buildProgram(COMMANDS, async (declaration, command) => {
    const [{ EXIT, Terminal }, handler] = await Promise.all([import('./terminal.js'), declaration.handler?.()]);
    const terminal = new Terminal(program.opts());
    try {
      code = (await handler?.(terminal, command.opts() as never, ...(command.processedArgs as never[]))) ?? EXIT.done;
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      terminal.say(error.message);
      terminal.result({ status: 'error', reason: error.code, message: terminal.home.redactor.text(error.message) }, '');
      code = USAGE_CODES.includes(error.code)
        ? EXIT.usage
        : error.code === 'login_required'
          ? EXIT.loginRequired
          : EXIT.failed;
    } finally {
      terminal.home.close();
    }
  });
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    code = error.exitCode === 0 ? 0 : 2;
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
  );
  process.exit(code);
}
