import { type Command, CommanderError } from 'commander';
import { COMMANDS } from './commands.js';
import { joinDurations } from './duration-words.js';
import { buildProgram } from './program.js';

const withSubcommands = (command: Command): Command[] => [command, ...command.commands.flatMap(withSubcommands)];

const groupsAbove = ({ parent }: Command): Command[] => (parent?.parent ? [...groupsAbove(parent), parent] : []);

/** Runs one command line and exits with its code. */
export async function main(args: string[]): Promise<void> {
  let code = 0;
  // A reader such as `head` may leave early.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const program = buildProgram(COMMANDS, async (declaration, command) => {
    const [{ EXIT, Terminal }, { sweepDownloads }, handler] = await Promise.all([
      import('./terminal/terminal.js'),
      import('../../use/files/unfinished.js'),
      declaration.handler?.(),
    ]);
    const terminal = new Terminal(program.opts());
    sweepDownloads(terminal.home.directory);
    try {
      // A flag that a command shares with its parent, such as `mcp --http`, is parsed by the parent.
      const options = Object.assign(
        {},
        ...groupsAbove(command).map((group) => group.opts()),
        command.opts(),
        declaration.needsCommands && { commands: COMMANDS },
      );
      code = (await handler?.(terminal, options as never, ...(command.processedArgs as never[]))) ?? EXIT.done;
    } catch (error) {
      code = terminal.fail(error);
    } finally {
      await terminal.finishUp();
      terminal.home.close();
    }
  });
  // Commander repeats the words that it cannot read, and one of them may be a secret.
  const complaints: string[] = [];
  for (const command of withSubcommands(program))
    command.configureOutput({ writeErr: (text) => complaints.push(text) });
  try {
    await program.parseAsync(joinDurations(args, COMMANDS), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    code = error.exitCode === 0 ? 0 : 2;
    if (complaints.length > 0)
      new (await import('./terminal/terminal.js')).Terminal({}).say(complaints.join('').trimEnd());
  }
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
  );
  process.exit(code);
}
