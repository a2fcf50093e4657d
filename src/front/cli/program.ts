import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { nearest } from '../../base/nearest-word.js';
import { VERSION } from '../../base/version.js';
import { exampleText, HELP } from './help.js';
import type { Terminal } from './terminal/terminal.js';

/** A command's work. It gets its options, then its arguments, and may return an exit code. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler that only prints returns nothing
export type Handler = (terminal: Terminal, options: never, ...args: never[]) => number | void | Promise<number | void>;

export interface Declaration {
  /** The words that name it, then its arguments: `peers remove <name>`. */
  usage: string;
  summary: string;
  example: string;
  /** The heading that it stands under in the help. */
  group?: string;
  options?: Option[];
  /** The values that its first argument may take. */
  choices?: string[];
  /** Its handler is given every declaration, as the option `commands`. */
  needsCommands?: boolean;
  /** Loaded only when the command runs. A group of commands has none. */
  handler?: () => Promise<Handler>;
}

export const option = (flags: string, description: string) => new Option(flags, description);

export const repeatable = (flags: string, description: string) =>
  option(flags, `${description} (repeatable)`).argParser((value: string, earlier: string[] = []) => [
    ...earlier,
    value,
  ]);

export const wholeNumber = (flags: string, description: string, least: number, most = 1e15) =>
  option(flags, description).argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least}${most < 1e15 ? ` to ${most}` : ' up'}.`);
  });

export const yes = option('-y, --yes', 'do not ask');

export const GLOBAL_OPTIONS = [
  option('--home <dir>', 'the folder for the vault and settings'),
  option('--tenant <name>', 'the tenant to act for'),
  option('--user <name>', 'the user to act for; a second account on a site is a second user'),
  option('--tier <n>', 'what agents may do: 1 reads, 2 also acts'),
  option('--json', 'print the result as one JSON document'),
];

/** The words of a usage that name the command, without its arguments. */
export const namesIn = (usage: string) => usage.split(' ').filter((word) => /^\w/.test(word));

type Run = (declaration: Declaration, command: Command) => Promise<void>;

/** Ends with the command that was likely meant: one of this group, or else one of any group that has the word in it. */
function refuseUnknown(group: Command, above: string[], word: string, declarations: Declaration[]): never {
  const paths = declarations.map(({ usage }) => namesIn(usage));
  const own = nearest(
    word,
    group.commands.map((command) => command.name()),
  );
  const elsewhere = paths.filter((path) => path.at(-1) === word);
  const meant = own ? [[...above, own]] : elsewhere.slice(0, 3);
  const hint =
    meant.length > 0 ? `\nDid you mean: ${meant.map((path) => `cookieferry ${path.join(' ')}`).join(', or ')}` : '';
  return group.error(`error: unknown command '${word}'${hint}`, { code: 'commander.unknownCommand' });
}

function oneOf(name: string, choices: string[]): Argument {
  return new Argument(name).choices(choices).argParser((word) => {
    if (choices.includes(word)) return word;
    const meant = nearest(word, choices);
    throw new InvalidArgumentError(
      `Allowed choices are ${choices.join(', ')}.${meant ? ` Did you mean ${meant}?` : ''}`,
    );
  });
}

export function buildProgram(declarations: Declaration[], run: Run): Command {
  const program = new Command('cookieferry')
    .description('Sign in once, by hand. Your agents and scrapers on your other machines are signed in too.')
    .version(VERSION)
    .configureHelp(HELP)
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', () => exampleText('demo'))
    .exitOverride();
  for (const one of GLOBAL_OPTIONS) program.addOption(one);
  program.on('command:*', ([word]) => refuseUnknown(program, [], word, declarations));
  for (const declaration of declarations) {
    const { usage, summary, example, group = '', choices, options = [], handler } = declaration;
    const names = namesIn(usage);
    const parent = names
      .slice(0, -1)
      .reduce((above, name) => above.commands.find((one) => one.name() === name) as Command, program);
    const command = parent
      .command(names.at(-1) as string)
      .description(summary)
      .helpGroup(names.length === 1 ? group : '');
    command.addHelpText('after', () => exampleText(example));
    for (const word of usage.split(' ').slice(names.length))
      command.addArgument(choices ? oneOf(word, choices) : new Argument(word));
    for (const one of options) command.addOption(one);
    // A group that is also a command would take a mistyped subcommand for a stray argument.
    const isGroup = declarations.some((other) => other.usage.startsWith(`${usage} `));
    command
      .allowExcessArguments(isGroup)
      .on('command:*', ([word]) => refuseUnknown(command, names, word, declarations));
    if (handler)
      command.action(() =>
        isGroup && command.args[0]
          ? refuseUnknown(command, names, command.args[0], declarations)
          : run(declaration, command),
      );
  }
  program
    .command('help', { hidden: true })
    .argument('[command...]')
    .action((words: string[]) => {
      let command = program;
      for (const [at, word] of words.entries())
        command =
          command.commands.find((one) => one.name() === word) ??
          refuseUnknown(command, words.slice(0, at), word, declarations);
      command.help();
    });
  return program;
}
