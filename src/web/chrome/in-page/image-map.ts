// It runs in the page, in our own script world.

/** The left, top, right and bottom of a part of a box, as fractions of its width and height. */
export type Share = [number, number, number, number];

/** The part of an image that this area of its map lies in. For any other node it is the whole. */
export function shareOfImage(this: Node, image: HTMLImageElement): Share {
  if (!(this instanceof HTMLAreaElement)) return [0, 0, 1, 1];
  const numbers = (this.coords.match(/-?[\d.]+/g) ?? []).map(Number);
  if (/^default$/i.test(this.shape) || numbers.length < 3) return [0, 0, 1, 1];
  const [x = 0, y = 0, radius = 0] = numbers;
  const corners = /^circ/i.test(this.shape) ? [x - radius, y - radius, x + radius, y + radius] : numbers;
  // Chrome counts from the outer corner of the image's border.
  const along = (axis: number, size: number) =>
    corners.filter((_, at) => at % 2 === axis).map((place) => Math.min(Math.max(place / size, 0), 1));
  const [xs, ys] = [along(0, image.offsetWidth || 1), along(1, image.offsetHeight || 1)];
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}
