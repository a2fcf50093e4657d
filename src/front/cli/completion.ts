// Completion scripts, made from the declarations of the commands. Each looks up the words that may follow the commands typed so far.
import type { Option } from 'commander';
import { type Declaration, GLOBAL_OPTIONS, namesIn } from './program.js';
import type { Terminal } from './terminal/terminal.js';

interface Place {
  /** The commands so far, each after a space. */
  path: string;
  words: string[];
  flags: string[];
}

const flagsOf = (options: Option[]) => options.flatMap(({ long }) => long ?? []);

function places(commands: Declaration[]): Place[] {
  const paths = commands.map(({ usage }) => namesIn(usage));
  return [{ usage: '' }, ...commands].map(({ usage, options = [], choices = [] }: Partial<Declaration>) => {
    const path = namesIn(usage ?? '');
    const inner = paths.flatMap((other) => (other.slice(0, -1).join() === path.join() ? other.slice(-1) : []));
    return {
      path: path.map((name) => ` ${name}`).join(''),
      words: [...inner, ...choices],
      flags: [...flagsOf([...options, ...GLOBAL_OPTIONS]), '--help'],
    };
  });
}

/** Each flag that takes a value, with the values that it may have. A flag with none listed completes file names. */
function valuesByFlag(commands: Declaration[]): [flag: string, values: string[]][] {
  const all = [...GLOBAL_OPTIONS, ...commands.flatMap(({ options = [] }) => options)].filter(
    ({ required }) => required,
  );
  return [...new Map(all.map(({ long = '', argChoices = [] }) => [long, argChoices]))];
}

/** The part that bash and zsh share. It expects `typed`, `previous` and `current`, and leaves the candidates in `offer`. */
function lookUp(commands: Declaration[]): string {
  const known = places(commands).flatMap(({ path }) => (path ? `'${path}'` : []));
  return `  local place='' offer='' flags='' word
  for word in "\${typed[@]}"; do
    case "$place $word" in ${known.join('|')}) place="$place $word" ;; esac
  done
  case "$place" in
${places(commands)
  .map(({ path, words, flags }) => `    '${path}') offer='${words.join(' ')}' flags='${flags.join(' ')}' ;;`)
  .join('\n')}
  esac
  case "$current" in -*) offer=$flags ;; esac
  case "$previous" in
${valuesByFlag(commands)
  .map(([flag, values]) => `    ${flag}) offer='${values.join(' ')}' ;;`)
  .join('\n')}
  esac`;
}

const SCRIPTS = {
  bash: (commands: Declaration[]) => `# Add to ~/.bashrc: source <(cookieferry completion bash)
_cookieferry() {
  local typed=("\${COMP_WORDS[@]:1:COMP_CWORD-1}") previous=\${COMP_WORDS[COMP_CWORD-1]} current=\${COMP_WORDS[COMP_CWORD]}
  if [[ $current == = ]]; then current=''; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
${lookUp(commands)}
  COMPREPLY=($(compgen -W "$offer" -- "$current"))
}
complete -o default -F _cookieferry cookieferry`,
  zsh: (commands: Declaration[]) => `# Add to ~/.zshrc, after compinit: source <(cookieferry completion zsh)
_cookieferry() {
  local -a typed=("\${(@)words[2,CURRENT-1]}")
  local previous=\${words[CURRENT-1]} current=\${words[CURRENT]}
  if compset -P '--*='; then previous=\${current%%=*} current=''; fi
${lookUp(commands)}
  if [[ -n $offer ]]; then compadd -- \${=offer}; else _files; fi
}
compdef _cookieferry cookieferry`,
  fish: (
    commands: Declaration[],
  ) => `# Save it: cookieferry completion fish > ~/.config/fish/completions/cookieferry.fish
function __cookieferry_at
  set -l place ''
  for word in (commandline -opc)[2..]
    contains -- "$place $word" ${places(commands)
      .map(({ path }) => `'${path}'`)
      .join(' ')}; and set place "$place $word"
  end
  test "$place" = "$argv[1]"
end
${places(commands)
  .flatMap(({ path, words, flags }) => {
    const start = `complete -c cookieferry -n "__cookieferry_at '${path}'"`;
    const values = new Map(valuesByFlag(commands));
    const valueOfFlag = (flag: string) =>
      values.get(flag)?.length ? ` -x -a '${values.get(flag)?.join(' ')}'` : values.has(flag) ? ' -r' : '';
    return [
      ...(words.length > 0 ? [`${start} -f -a '${words.join(' ')}'`] : []),
      ...flags.map((flag) => `${start} -l ${flag.slice(2)}${valueOfFlag(flag)}`),
    ];
  })
  .join('\n')}`,
};

export function completion(
  terminal: Terminal,
  { commands }: { commands: Declaration[] },
  shell: keyof typeof SCRIPTS,
): void {
  const script = SCRIPTS[shell](commands);
  terminal.resultToPaste({ shell, script }, script);
}
