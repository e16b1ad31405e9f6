// P over (T, M) at the selected point, with the stage marked. Each pixel shows one stored cell.

const MAP_COLUMNS = 520;
const MAP_ROWS = 240;
const FAINTEST_ON_MAP = 1e-3; // of a stage's maximum

class MapPanel {
  constructor(study, selection, onStage) {
    this.study = study;
    this.selection = selection;
    this.plot = new Plot("map", onStage);
    const { figure } = this.plot;
    figure.background_fill_color = "#e4e4e4";
    const columns = ["image", "x", "y", "dw", "dh"];
    this.source = this.plot.newSource("image", columns);
    const palette = Array.from({ length: 128 }, (_, level) => shadeOfBlue(level / 127));
    const color_mapper = new Bokeh.LinearColorMapper({ palette, low: 0, high: 1, nan_color: [0, 0, 0, 0] });
    const fields = Object.fromEntries(columns.map((field) => [field, { field }]));
    const image = figure.image({ ...fields, color_mapper, source: this.source });
    figure.add_layout(new Bokeh.ColorBar({ color_mapper, width: 10, padding: 4 }), "right");
    this.mark = new Bokeh.Span({ name: "stage", dimension: "height", line_color: SELECTED_COLOUR, line_width: 2 });
    figure.add_layout(this.mark);
    this.plot.addHover(image, ({ x, y }) => this.wordsAt(x, y));
  }

  draw() {
    this.mark.location = this.selection.T;
    if (this.point === this.selection.point) return;
    this.point = this.selection.point;
    const { stages } = this.point;
    this.rows = stages.map((T) => {
      const { x, y } = this.study.curve(this.point, this.study.rows[0], T);
      return { T, M: x, P: y, largest: Math.max(...y) };
    });
    // A stage colours the columns up to halfway to its neighbours, unless those are far away.
    this.reach = Math.max(0.5, this.study.rules.longestReach * (stages.at(-1) - stages[0]));
    const margin = stages.length > 1 ? Math.min(this.reach, (stages.at(-1) - stages.at(-2)) / 2) : this.reach;
    const [left, right] = [stages[0] - margin, stages.at(-1) + margin];
    const visible = this.rows.flatMap((row) => row.M.filter((_, at) => row.P[at] >= FAINTEST_ON_MAP * row.largest));
    const [low, high] = new Scale([...visible.map((M) => M - 1), ...visible.map((M) => M + 1)], false).limits;

    const strips = new Map(this.rows.map((row) => [row, stripOf(row, low, high)]));
    const pixels = new Float32Array(MAP_ROWS * MAP_COLUMNS).fill(NaN);
    for (let column = 0; column < MAP_COLUMNS; column++) {
      const row = this.rowAt(left + ((column + 0.5) * (right - left)) / MAP_COLUMNS);
      strips.get(row)?.forEach((level, line) => (pixels[line * MAP_COLUMNS + column] = level));
    }
    const { ndarray } = Bokeh.require("core/util/ndarray"); // the only form of image that Bokeh takes
    const image = ndarray(pixels, { dtype: "float32", shape: [MAP_ROWS, MAP_COLUMNS] });
    this.source.data = { image: [image], x: [left], y: [low], dw: [right - left], dh: [high - low] };
    this.plot.setAxis("x", "T", false, [left, right + 0.01 * (right - left)]); // room for the mark at the last stage
    this.plot.setAxis("y", "M", false, [low, high]);
  }

  /** The stage whose colour is at T. Undefined in a gap. */
  rowAt(T) {
    const row = leastBy(this.rows, (each) => Math.abs(each.T - T));
    return Math.abs(row.T - T) <= this.reach ? row : undefined;
  }

  wordsAt(T, M) {
    const row = this.rowAt(T);
    if (!row || Math.abs(M) > row.T + 1) return "The page has no cell here.";
    const at = leastBy([...row.M.keys()], (each) => Math.abs(row.M[each] - M));
    return `P at T = ${row.T}, M = ${row.M[at]}: ${valueText(row.P[at])}`;
  }
}

/** One column of pixels. Each has the nearest cell, or the highest that lies in it, so that no narrow peak is lost. */
function stripOf({ T, M, P, largest }, low, high) {
  const height = (high - low) / MAP_ROWS;
  const strip = new Float32Array(MAP_ROWS);
  let nearest = 0;
  for (let line = 0; line < MAP_ROWS; line++) {
    const centre = low + (line + 0.5) * height;
    while (nearest + 1 < M.length && M[nearest + 1] - centre < centre - M[nearest]) nearest++;
    strip[line] = Math.abs(centre) <= T + 1 ? P[nearest] / largest : 0;
  }
  M.forEach((each, at) => {
    const line = Math.floor((each - low) / height);
    if (line >= 0 && line < MAP_ROWS) strip[line] = Math.max(strip[line], P[at] / largest);
  });
  return strip;
}

/** From white at 0 to dark blue at 1. */
function shadeOfBlue(level) {
  const channel = (darkest, bend) => Math.round(255 + (darkest - 255) * level ** bend);
  return [channel(8, 0.9), channel(48, 1.3), channel(107, 2.2)];
}
