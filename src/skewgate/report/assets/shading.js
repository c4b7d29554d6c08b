// Densities, as small pictures within a plot.

/** Fill the plot with a square picture. `pixel(column, row)` gives red, green, blue and opacity. */
function paint(plot, size, pixel, smooth) {
  const image = new ImageData(size, size);
  for (let at = 0; at < size * size; at++) {
    image.data.set(pixel(at % size, Math.floor(at / size)), 4 * at);
  }
  const buffer = Object.assign(element("canvas"), { width: size, height: size });
  buffer.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  const area = { x: plot.x(0), y: plot.y(1), width: plot.across, height: plot.up, preserveAspectRatio: "none" };
  const made = mark(plot.svg, "image", { ...area, "image-rendering": smooth ? "auto" : "pixelated" });
  made.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", buffer.toDataURL());
}

/** Three box blurs each way of a square grid, which is close to a Gaussian. */
function blurred(grid, reach) {
  const size = Math.sqrt(grid.length);
  for (let pass = 0; pass < 6; pass++) {
    const turned = new Float32Array(grid.length);
    for (let row = 0; row < size; row++) {
      let total = 0;
      for (let at = -reach; at < size; at++) {
        if (at + reach < size) total += grid[row * size + at + reach];
        if (at - reach > 0) total -= grid[row * size + at - reach - 1];
        if (at >= 0) turned[at * size + row] = Math.max(total, 0);
      }
    }
    grid = turned;
  }
  return grid;
}
