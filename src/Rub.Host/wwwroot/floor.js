// The occupancy grid: a PGM whose comment says where it lies.

const OCCUPIED = 0, FREE = 254;

/** Walls and free space, to be drawn in the page's own colours. */
export class Floor {
  #pictures = new Map();

  constructor(bytes) {
    const start = new TextDecoder().decode(bytes.subarray(0, 200));
    const header = /^P5\n# resolution (\S+) origin (\S+) (\S+)\n(\d+) (\d+)\n255\n/.exec(start);
    const [resolution, left, bottom, columns, rows] = header.slice(1).map(Number);
    Object.assign(this, { columns, rows, shades: bytes.subarray(header[0].length) });
    /** The lower left corner, and the upper right. */
    this.corners = [[left, bottom], [left + columns * resolution, bottom + rows * resolution]];
  }

  /** A canvas with one pixel for each cell, and nothing where the map is unknown. */
  picture(wall, free) {
    const key = `${wall} ${free}`;
    if (!this.#pictures.has(key)) this.#pictures.set(key, this.#paint({ [OCCUPIED]: wall, [FREE]: free }));
    return this.#pictures.get(key);
  }

  #paint(colours) {
    const canvas = new OffscreenCanvas(this.columns, this.rows), image = new ImageData(this.columns, this.rows);
    const channels = Object.fromEntries(Object.entries(colours).map(([shade, colour]) =>
      [shade, [1, 3, 5].map(at => parseInt(colour.slice(at, at + 2), 16)).concat(255)]));
    this.shades.forEach((shade, cell) => channels[shade] && image.data.set(channels[shade], 4 * cell));
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }
}
