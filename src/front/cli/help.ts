import { type Command, Help, type HelpConfiguration } from 'commander';
import { labelled, widthOf, wrapped } from './terminal/layout.js';

const NARROW = 60;
const WIDEST = 100;

/** In a pipe it is narrow, since nothing is known of where it will be read. */
const helpWidth = () => Math.min(widthOf(process.stdout) ?? NARROW, WIDEST);

/** An example that can still be pasted when it takes several lines. */
export function exampleText(example: string): string {
  return `\nExample:\n  ${wrapped(`cookieferry ${example}`, helpWidth() - 6).join(' \\\n    ')}`;
}

function section(heading: string, pairs: [string, string][]): string[] {
  return pairs.length > 0 ? [`${heading}\n${labelled(pairs, helpWidth(), '  ')}`] : [];
}

function formatHelp(command: Command, help: Help): string {
  const options = (list: ReturnType<Help['visibleOptions']>) =>
    list.map((option): [string, string] => [help.optionTerm(option), help.optionDescription(option)]);
  const groups = new Map<string, [string, string][]>();
  for (const inner of help.visibleCommands(command)) {
    const heading = inner.helpGroup() || (command.parent ? 'Commands:' : ([...groups.keys()].at(-1) ?? ''));
    groups.set(heading, [...(groups.get(heading) ?? []), [inner.name(), inner.description()]]);
  }
  const choices = command.registeredArguments.flatMap((one): [string, string][] =>
    one.argChoices ? [[one.name(), one.argChoices.join(', ')]] : [],
  );
  const parts = [
    wrapped(`Usage: ${help.commandUsage(command)}`, helpWidth() - 2).join('\n  '),
    wrapped(command.description(), helpWidth()).join('\n'),
    ...section('Arguments:', choices),
    ...[...groups].flatMap(([heading, pairs]) => section(heading, pairs)),
    ...section('Options:', options(help.visibleOptions(command))),
    ...section('Options of every command:', options(help.visibleGlobalOptions(command))),
  ];
  return `${parts.join('\n\n')}\n`;
}

export const HELP: HelpConfiguration = {
  showGlobalOptions: true,
  formatHelp,
  // A group's own options are not for its commands.
  visibleGlobalOptions(command) {
    let root = command;
    while (root.parent) root = root.parent;
    return root === command
      ? []
      : new Help().visibleOptions(root).filter(({ long }) => long !== '--help' && long !== '--version');
  },
};
