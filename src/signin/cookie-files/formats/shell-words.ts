const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };
const PIECE = /\$'((?:[^'\\]|\\.)*)'|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\$]+|\$)|(\s+)/gs;

function decodeAnsiC(text: string): string {
  return text.replace(/\\(?:x([\da-f]{2})|u([\da-f]{4})|([0-7]{3})|(.))/gis, (_, byte, unit, octal, other) =>
    other === undefined
      ? String.fromCharCode(octal ? Number.parseInt(octal, 8) : Number.parseInt(byte ?? unit, 16))
      : (ESCAPES[other] ?? other),
  );
}

/** Splits a command as a browser's "Copy as cURL" writes it, for bash or for cmd. Nothing is expanded or run. */
export function shellWords(command: string): string[] {
  const forCmd = /^\s*curl(\.exe)?\s+(--url\s+)?\^"|\^\n/i.test(command);
  const text = forCmd ? command.replace(/\^\n/g, ' ').replace(/\^(.)/g, '$1') : command.replace(/\\\n/g, ' ');
  const words = [''];
  for (const [, ansi, single, double, escaped, plain, space] of text.trim().matchAll(PIECE)) {
    if (space) words.push('');
    else
      words[words.length - 1] +=
        ansi === undefined
          ? (single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? plain ?? '')
          : decodeAnsiC(ansi);
  }
  return words;
}
