// Finds Node and cookieferry from a shell that has read no profile, as a browser's or an SSH command's has not.
// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the strings are shell
import { shellCommand } from '../text.js';

/** Folders with a `bin/node` and a `lib/node_modules`, as shell patterns: nvm, fnm, Volta, asdf, mise, nodenv, Homebrew, the system. */
const PREFIXES = [
  '"${NVM_DIR:-$HOME/.nvm}"/versions/node/*',
  '"${XDG_CONFIG_HOME:-$HOME/.config}"/nvm/versions/node/*',
  '"${FNM_DIR:-$cf_data/fnm}"/node-versions/*/installation',
  '"$HOME"/.fnm/node-versions/*/installation',
  '"$HOME/Library/Application Support"/fnm/node-versions/*/installation',
  '"${VOLTA_HOME:-$HOME/.volta}"/tools/image/node/*',
  '"${ASDF_DATA_DIR:-$HOME/.asdf}"/installs/nodejs/*',
  '"${MISE_DATA_DIR:-$cf_data/mise}"/installs/node/*',
  '"$HOME"/.nodenv/versions/*',
  '"$HOME"/.local',
  ...['/opt/homebrew', '/home/linuxbrew/.linuxbrew', '/usr/local'].flatMap((root) => [root, `${root}/opt/node@*`]),
  '/opt/local',
  '/usr',
];

/** Other folders of global packages: Volta's, mise's, npm's with a prefix of the user's, pnpm's, Yarn's and Bun's. */
const PACKAGE_FOLDERS = [
  '"${VOLTA_HOME:-$HOME/.volta}"/tools/image/packages/cookieferry/lib',
  '"${MISE_DATA_DIR:-$cf_data/mise}"/installs/npm-cookieferry/*/lib',
  '"$HOME"/.npm-global/lib',
  '"$cf_data"/pnpm/global/*',
  '"$HOME"/Library/pnpm/global/*',
  '"$HOME"/.config/yarn/global',
  '"$HOME"/.bun/install/global',
];

/**
 * Given a script and a file that must lie beside it, it ends with 0 when this Node can run the script and open a database,
 * and with 3 when it can only run it. Opening one is the only proof, since the binding is built for some versions of Node.
 */
const PROBE = `const fs = require("fs"), path = require("path"), script = fs.realpathSync(process.argv[1]);
const [major, minor] = process.versions.node.split(".").map(Number);
if (major * 1000 + minor < 20019 || !script.endsWith(".js")) process.exit(1);
fs.statSync(path.join(path.dirname(script), process.argv[2]));
try { new (require("module").createRequire(script)("better-sqlite3"))(":memory:").close(); } catch { process.exit(3); }`;

const VERSION_PROBE = `const [major, minor] = process.versions.node.split(".").map(Number);
process.stdout.write(process.versions.node);
process.exitCode = major * 1000 + minor < 20019 ? 1 : 0;`;

/**
 * Follows `nodeSearchScript`, and defines `find_node`, which sets `$cf_node` to a Node that is new enough for cookieferry.
 * When it fails, `$cf_old_node` is the version of one that is too old, if there is such a one.
 */
export const FIND_NODE_SCRIPT = `cf_try_bare_node() {
  cf_said=$("$1" -e ${shellCommand(VERSION_PROBE)} </dev/null 2>/dev/null) && cf_node=$1 && return
  case $cf_said in '' | *[!0-9.]*) ;; *) cf_old_node=$cf_said ;; esac
  return 1
}
find_node() {
  cf_data=\${XDG_DATA_HOME:-$HOME/.local/share}
  cf_on_path cf_try_bare_node node || cf_in_prefixes cf_try_bare_node /bin/node
}
`;

export interface NodeSearch {
  /** What worked once. They are tried first, and then the other versions beside them. */
  recorded?: [node: string, script: string];
  /** A file that lies beside the script only in a cookieferry that is new enough. */
  needs?: string;
}

/** A version manager may keep its versions anywhere, and a recorded path shows where. */
function prefixesBeside(path: string): string[] {
  const [, versions, inner = ''] = /^(.+)\/v?\d+\.\d+\.\d+(\/installation)?\/(?:bin|lib)\//.exec(path) ?? [];
  return versions ? [`${shellCommand(versions)}/*${inner}`] : [];
}

/**
 * POSIX shell that defines `find_cookieferry`, which sets `$cf_node` and `$cf_script`, or fails when there are none.
 * Where SQLite loads for no pair, it gives one that can at least say so. It leaves stdin, stdout and `$@` alone, and needs no PATH.
 */
export function nodeSearchScript({ recorded, needs = '.' }: NodeSearch = {}): string {
  const prefixes = [...new Set((recorded ?? []).flatMap(prefixesBeside)), ...PREFIXES];
  const [node, script] = (recorded ?? ['', '']).map((path) => shellCommand(path));
  return `# Each of these calls a function with one path after another, until it succeeds. A pattern's last match is its newest.
cf_each() {
  cf_call=$1 cf_tail=$2
  shift 2
  for cf_one in '' "$@"; do
    if [ -z "$cf_one" ]; then set --; else set -- "$cf_call" "$cf_one$cf_tail" "$@"; fi
  done
  while [ $# -gt 0 ]; do
    [ -f "$2" ] && "$1" "$2" && return
    shift 2
  done
  return 1
}
cf_on_path() {
  set -- "$1" "$2" "$PATH:"
  while [ -n "$3" ]; do
    case $3 in /*) cf_each "$1" "/$2" "\${3%%:*}" && return ;; esac
    set -- "$1" "$2" "\${3#*:}"
  done
  return 1
}
cf_in_prefixes() {
${prefixes.map((prefix) => `  cf_each "$1" "$2" ${prefix}`).join(' ||\n')}
}
# A wrapper that prints something of its own is passed over.
cf_try_node() {
  cf_said=$("$1" -e ${shellCommand(PROBE)} "$cf_script" ${shellCommand(needs)} </dev/null 2>/dev/null)
  case $?$cf_said in
    0) cf_node=$1; return ;;
    3) [ -n "$cf_spare_node" ] || cf_spare_node=$1 cf_spare_script=$cf_script ;;
  esac
  return 1
}
cf_try_script() {
  cf_script=$1
  cf_each cf_try_node '' ${node} ||
  cf_each cf_try_node /bin/node "\${cf_script%/lib/node_modules/*}" ||
  cf_in_prefixes cf_try_node /bin/node ||
  cf_on_path cf_try_node node
}
find_cookieferry() {
  cf_data=\${XDG_DATA_HOME:-$HOME/.local/share} cf_spare_node=
  set -- /node_modules/cookieferry/dist/cookieferry.js
  cf_each cf_try_script '' ${script} ||
  cf_on_path cf_try_script cookieferry ||
  cf_in_prefixes cf_try_script "/lib$1" ||
${PACKAGE_FOLDERS.map((folder) => `  cf_each cf_try_script "$1" ${folder} ||`).join('\n')}
  { cf_node=$cf_spare_node cf_script=$cf_spare_script; [ -n "$cf_node" ]; }
}
`;
}
