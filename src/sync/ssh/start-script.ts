// What runs first on the server. It travels on stdin to `sh`, because a command line would pass through the user's own shell,
// whose quoting may be fish's or csh's. A key that is limited to `sink --stdio` gets it as noise.
import { FIND_NODE_SCRIPT, nodeSearchScript } from '../../base/os/node-search.js';
import { NODE_KIND_CODE, USER_COMMAND, USER_PACKAGE } from '../../base/os/user-install.js';
import { shellCommand } from '../../base/text.js';
import { MARK } from './lines.js';

export const REMOTE_COMMAND = 'sh -s cookieferry sink --stdio';
/** The part of a build that installs it. A cookieferry that has it also has `sink --stdio`. */
const SELF_INSTALL = 'self-install.js';

/**
 * Says what kind of Node this is, and waits. If a build comes, as `pack.ts` writes it, it is unpacked beside its place and takes over.
 * It may use nothing but Node, since the server may have nothing else.
 */
const RECEIVER = `const fs = require("fs"), path = require("path"), chunks = [];
const say = (message) => process.stdout.write("\\n${MARK}" + JSON.stringify(message) + "\\n");
say({ is: "missing", hasOther: process.argv[1] === "yes", kind: ${NODE_KIND_CODE} });
process.exitCode = 1;
const lines = require("readline").createInterface({ input: process.stdin }).on("line", async (line) => {
  if (line !== "end") return chunks.push(Buffer.from(line, "base64"));
  lines.close();
  let staged;
  try {
    const bytes = require("zlib").gunzipSync(Buffer.concat(chunks));
    const place = path.join(require("os").homedir(), "${USER_PACKAGE}");
    fs.mkdirSync(path.dirname(place), { recursive: true });
    staged = fs.mkdtempSync(place + "-new-");
    let at = bytes.indexOf(10) + 1;
    for (const [name, size, mode] of JSON.parse(bytes.subarray(0, at))) {
      fs.mkdirSync(path.dirname(path.join(staged, name)), { recursive: true });
      fs.writeFileSync(path.join(staged, name), bytes.subarray(at, (at += size)), { mode });
    }
    const { selfInstall } = await import(require("url").pathToFileURL(path.join(staged, "dist", "${SELF_INSTALL}")));
    say(await selfInstall(staged, (message) => say({ is: "progress", message })));
    process.exitCode = 0;
  } catch (error) {
    const unwritable = "Its ~/.local cannot be written (" + error.code + "). See that the home folder there is writable and has room, and try again.";
    say({ is: "failed", message: error.syscall ? unwritable : error.message });
  }
  if (staged) fs.rmSync(staged, { recursive: true, force: true });
  process.stdout.write("", () => process.exit());
});`;

/**
 * Starts `sink --stdio` with the first cookieferry that has it, or else offers to receive this build. `replaces` goes straight to the offer.
 * The braces make the shell read all of it before any runs, and the empty lines feed a start-up file that reads a line.
 */
export function startScript(replaces: boolean): string {
  return `\n\n\n{
${nodeSearchScript({ needs: SELF_INSTALL })}${FIND_NODE_SCRIPT}
cf_other=no cf_old_node=
# One that is too old or does not start ends with 1, 2, 126 or 127, and has not read stdin.
cf_run() {
  "$@" sink --stdio
  case $? in 1 | 2 | 126 | 127) cf_other=yes ;; *) exit ;; esac
  return 1
}
cf_start() {
  cf_on_path cf_run cookieferry
  find_cookieferry && cf_run "$cf_node" "$cf_script"
}
# The PATH of a login knows of version managers that the search does not. An interactive shell may wait for ever, so it gets five seconds.
cf_login_variables() {
  "\${SHELL:-sh}" -l -i -c 'echo; exec /usr/bin/env' &
  cf_shell=$!
  (sleep 5 && kill -9 $cf_shell) >/dev/null &
  cf_timer=$!
  wait $cf_shell
  kill $cf_timer
  printf '\\nPATH=\\n'
}
cf_take_login_path() {
  cf_said=$(cf_login_variables </dev/null 2>/dev/null |
    while IFS= read -r cf_line; do case $cf_line in PATH=*) printf %s "\${cf_line#PATH=}"; break ;; esac; done)
  PATH=\${cf_said:+$cf_said:}$PATH
}
cf_own_path=$PATH
if ${replaces}; then
  find_node || cf_take_login_path
else
  cf_each cf_run '' "$HOME/${USER_COMMAND}"
  cf_start
  cf_take_login_path
  cf_start
fi
if find_node; then
  PATH=$cf_own_path
  "$cf_node" -e ${shellCommand(RECEIVER)} "$cf_other" && exec "$HOME/${USER_COMMAND}" sink --stdio
else
  printf '\\n%s{"is":"no_node","found":"%s"}\\n' '${MARK}' "$cf_old_node"
fi
exit
}
`;
}
