/** The number of letters to add, drop, change or swap with a neighbour, to turn one word into the other. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, column) => column)];
  const at = (row: number, column: number) => rows[row]?.[column] ?? Infinity;
  for (let row = 1; row <= a.length; row++) {
    const cells = [row];
    rows.push(cells);
    for (let column = 1; column <= b.length; column++) {
      const changed = at(row - 1, column - 1) + Number(a[row - 1] !== b[column - 1]);
      const swapped =
        a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1] ? at(row - 2, column - 2) + 1 : Infinity;
      cells.push(Math.min(changed, swapped, at(row - 1, column) + 1, at(row, column - 1) + 1));
    }
  }
  return at(a.length, b.length);
}

const distance = (a: string, b: string) => editDistance(a.slice(0, 100).toLowerCase(), b.slice(0, 100).toLowerCase());

/** The candidates, the most like the word first. */
export function byLikeness(word: string, candidates: string[]): string[] {
  const scored = candidates.map((candidate) => ({ candidate, score: distance(word, candidate) }));
  return scored.sort((a, b) => a.score - b.score).map(({ candidate }) => candidate);
}

/** The candidate that the word is likely a mistyping or the start of, if there is one. */
export function nearest(word: string, candidates: string[]): string | undefined {
  const others = byLikeness(word, candidates).filter((candidate) => candidate !== word);
  const isClose = (candidate: string) =>
    distance(word, candidate) <= Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  return others.find(isClose) ?? others.find((candidate) => word.length >= 3 && candidate.startsWith(word));
}
