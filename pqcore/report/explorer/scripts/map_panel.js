// P over (T, M) at the selected point, with the stage, the maxima and the onset marked. Each pixel shows one cell.

const MAP_COLUMNS = 520;
const MAP_ROWS = 240;
const FAINTEST_ON_MAP = 1e-3; // of a stage's maximum

class MapPlot extends Plot {
  constructor(name, rules, isToSave) {
    super(name, rules, isToSave);
    const { figure } = this;
    figure.background_fill_color = "#e4e4e4";
    const columns = ["image", "x", "y", "dw", "dh"];
    this.source = this.newSource("image", columns);
    const palette = Array.from({ length: 128 }, (_, level) => shadeOfBlue(level / 127));
    const color_mapper = new Bokeh.LinearColorMapper({ palette, low: 0, high: 1, nan_color: [0, 0, 0, 0] });
    const fields = Object.fromEntries(columns.map((field) => [field, { field }]));
    figure.image({ ...fields, color_mapper, source: this.source });
    figure.add_layout(new Bokeh.ColorBar({ color_mapper, width: 10, padding: 4 }), "right");
    this.addMarks(this.maxima, { size: 2.5, color: "#E69F00" });
  }

  /** Each row has T, M, P, its `largest` value, and the positions of its `maxima`. */
  draw(rows, N0, onset) {
    this.drawnWith = [rows, N0, onset];
    this.rows = rows;
    const stages = rows.map((row) => row.T);
    const steps = stages.slice(1).map((T, at) => T - stages[at]);
    const medianStep = steps.toSorted((a, b) => a - b)[Math.floor((steps.length - 1) / 2)] ?? 0;
    // A stage colours the columns up to halfway to its neighbours, unless those are far away.
    const { longestReach, reachInSteps } = this.rules;
    this.reach = Math.max(0.5, longestReach * (stages.at(-1) - stages[0]), reachInSteps * medianStep);
    const margin = Math.min(this.reach, (steps.at(-1) ?? Infinity) / 2);
    const [left, right] = [stages[0] - margin, stages.at(-1) + margin];
    const visible = rows.flatMap((row) => row.M.filter((_, at) => row.P[at] >= FAINTEST_ON_MAP * row.largest));
    const [low, high] = new Scale([...visible.map((M) => M - 1), ...visible.map((M) => M + 1)], false).limits;

    const strips = new Map(rows.map((row) => [row, stripOf(row, low, high)]));
    const pixels = new Float32Array(MAP_ROWS * MAP_COLUMNS).fill(NaN);
    for (let column = 0; column < MAP_COLUMNS; column++) {
      const T = left + ((column + 0.5) * (right - left)) / MAP_COLUMNS;
      const row = this.rowNear(T);
      if (Math.abs(row.T - T) > this.reach) continue;
      strips.get(row).forEach((level, line) => (pixels[line * MAP_COLUMNS + column] = level));
    }
    const { ndarray } = Bokeh.require("core/util/ndarray"); // the only form of image that Bokeh takes
    const image = ndarray(pixels, { dtype: "float32", shape: [MAP_ROWS, MAP_COLUMNS] });
    this.source.data = { image: [image], x: [left], y: [low], dw: [right - left], dh: [high - low] };
    this.maxima.data = columnsOf(rows.flatMap((row) => row.maxima.map((at) => cellOf(row, at))));
    this.markOnset(onset);
    const stageLimits = [left, right + 0.01 * (right - left)]; // with room for the mark at the last stage
    this.setAxes(N0, { label: "T", limits: stageLimits }, { label: "M", limits: [low, high] });
  }

  rowNear(T) {
    return leastBy(this.rows, (row) => Math.abs(row.T - T));
  }

  // What the readout needs. The keyboard has no tracks here, since the curve has the same values.

  pointNear(T, M) {
    const row = this.rowNear(T);
    return cellOf(row, leastBy([...row.M.keys()], (at) => Math.abs(row.M[at] - M)));
  }

  wordsAt({ x, y, P }) {
    return `P at T = ${x}, M = ${y}: ${valueText(P)}`;
  }
}

class MapPanel {
  constructor(study, selection, onStage) {
    this.study = study;
    this.selection = selection;
    this.plot = new MapPlot("map", study.rules);
    this.readout = new Readout(this.plot, (cell) => onStage(cell.x));
    this.mark = new Bokeh.Span({ name: "stage", dimension: "height", line_color: SELECTED_COLOUR, line_width: 2 });
    this.plot.figure.add_layout(this.mark);
  }

  draw() {
    const { study } = this;
    const { point, T } = this.selection;
    this.mark.location = T;
    if (this.point === point) return;
    this.point = point;
    const [P] = study.rows;
    const rows = study.stagesWith(point, P).map((stage) => {
      const { x, y, maxima } = study.curve(point, P, stage);
      return { T: stage, M: x, P: y, largest: Math.max(...y), maxima };
    });
    const onset = study.onset(point);
    this.plot.draw(rows, point.labels[SIZE], onset);
    this.readout.show(undefined);
    this.marks = "The dots are the maxima.";
    if (!Number.isNaN(onset)) this.marks += ` The dashed line is the onset, T = ${onset}.`;
    byId("map-marks").textContent = this.marks;
    byId("map-python").textContent = study.python(point, P);
  }

  // What saving.js needs.

  caption() {
    const what = `P over its maximum at each stage, at ${this.study.describe(this.point)}`;
    return [{ words: what }, { words: this.marks }];
  }

  table() {
    const cells = this.plot.rows.flatMap(({ T, M, P }) => M.map((each, at) => [...this.point.labels, T, each, P[at]]));
    return [[...this.study.dims.map(({ name }) => name), "T", "M", "P"], ...cells];
  }

  wholeTables() {
    const { study, point } = this;
    const { rows } = this.plot;
    const isWhole = study.isWhole(point, rows) && rows.every(({ T, M }) => study.isWhole(point, M, T));
    return isWhole ? [] : [`${study.python(point, study.rows[0])}.to_series().dropna()`];
  }

  python() {
    const labels = this.study.dims.map(({ name }, dim) => `${name}=${this.point.labels[dim]}`);
    return [`study.pq.plot("probability_map", ${labels.join(", ")}, ax=ax)`];
  }
}

function cellOf(row, at) {
  return { x: row.T, y: row.M[at], P: row.P[at] };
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
