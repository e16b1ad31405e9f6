// A plot of curves.

const MOST_MARKED = 50;

/**
 * A curve has x, y, a colour, a width, and `wordsAt(position)` for the readout. It may have `maxima`, which are
 * positions. It may have `joins`, which is "all" or "none" where the rules shall not decide on its line. With
 * `isFilled(position)`, the other dots are hollow, and a long curve shows the filled ones.
 */
class Chart extends Plot {
  constructor(name, rules, isToSave) {
    super(name, rules, isToSave);
    this.dotted = this.newSource("dotted", ["x", "y", "colour", "width"]);
    this.lines = this.newSource("lines", ["x", "y", "colour", "width"]);
    this.points = this.newSource("points", ["x", "y", "colour", "fill", "size"]);
    this.ring = this.newSource("ring", ["x", "y"]);
    const line_color = { field: "colour" };
    const lines = { xs: { field: "x" }, ys: { field: "y" }, line_color };
    this.figure.multi_line({ ...lines, line_width: 1, line_dash: "dotted", source: this.dotted });
    this.figure.multi_line({ ...lines, line_width: { field: "width" }, source: this.lines });
    this.addMarks(this.points, { line_color, fill_color: { field: "fill" }, size: { field: "size" } });
    this.addMarks(this.maxima, { marker: "inverted_triangle", size: 9, color: "black" });
    if (!isToSave) this.addMarks(this.ring, { size: 14, fill_color: null, line_color: SELECTED_COLOUR, line_width: 2 });
  }

  /** Draw the curves, and return a note on those of their values that cannot be seen. */
  draw(curves, options) {
    this.drawnWith = [curves, options];
    const { subject, xLabel, yLabel, xIsLog = false, yIsLog, ring, onset = NaN, decidesXLimits = () => true } = options;
    this.byCurve = curves.map((curve) => shownPoints(curve, yIsLog));
    this.drawn = this.byCurve.flat();
    this.xScale = new Scale(columnsOf(this.drawn.filter(decidesXLimits)).x, xIsLog);
    this.yScale = new Scale(columnsOf(this.drawn).y, yIsLog);
    const x = { label: xLabel, isLog: xIsLog, limits: this.xScale.limits };
    const y = { label: yLabel, isLog: yIsLog, limits: this.yScale.limits };
    this.setAxes(`${subject} ${yIsLog}`, x, y);

    const solid = this.byCurve.flatMap((points) => runsOf(points, (from, to) => this.isResolved(from, to)));
    const whole = this.byCurve.flatMap((points) => runsOf(points, belongTogether));
    const dotted = whole.flatMap((points) => runsOf(points, (from, to) => !this.isResolved(from, to)));
    const marked = new Set(solid.flatMap(markedPoints));
    this.lines.data = columnsOfLines(solid);
    this.dotted.data = columnsOfLines(dotted);
    this.points.data = {
      ...columnsOf(this.drawn),
      colour: this.drawn.map(({ curve }) => curve.colour),
      fill: this.drawn.map(({ curve, position }) => (curve.isFilled?.(position) === false ? "white" : curve.colour)),
      size: this.drawn.map((point) => (marked.has(point) ? 5 : NaN)), // NaN draws no dot
    };
    this.maxima.data = columnsOf(this.drawn.filter(({ curve, position }) => curve.maxima?.includes(position)));
    this.ring.data = columnsOf(ring && Scale.canShow(ring.y, yIsLog) ? [ring] : []);
    this.markOnset(onset);

    if (this.drawn.length && !this.drawn.some((point) => this.shows(point))) {
      return "No value lies within the zoom. The tool Reset shows all.";
    }
    const values = curves.flatMap((curve) => curve.y).filter((value) => !Number.isNaN(value));
    return noteOnHidden(values.length - this.drawn.length, yIsLog);
  }

  /** Whether two points lie so close together that a solid line may join them. */
  isResolved(from, to) {
    const { joins, x } = from.curve;
    if (!belongTogether(from, to)) return false;
    if (joins === "all") return true;
    const width = Math.abs(this.xScale.place(to.x) - this.xScale.place(from.x));
    const height = Math.abs(this.yScale.place(to.y) - this.yScale.place(from.y));
    return x.length >= this.rules.fewestJoined && width <= this.rules.widestStep && height <= this.rules.highestStep;
  }

  /** Of some drawn points, the one that is nearest to (x, y) on the screen. Of two alike, that which lies on top. */
  nearest(points, x, y) {
    const { x_range, y_range, inner_width, inner_height } = this.figure;
    const pixels = (scale, range, length, from, to) =>
      (length * (scale.place(to) - scale.place(from))) / (scale.place(range.end) - scale.place(range.start));
    return leastBy(points.toReversed(), (point) =>
      Math.hypot(
        pixels(this.xScale, x_range, inner_width, x, point.x),
        pixels(this.yScale, y_range, inner_height, y, point.y),
      ),
    );
  }

  /** For the readout: the visible point that is nearest to (x, y), if there is any. */
  pointNear(x, y) {
    return this.nearest(this.drawn.filter((point) => this.shows(point)), x, y);
  }

  /** For the readout: the visible points of each curve that has some. The one on top comes first. */
  get tracks() {
    const visible = this.byCurve.map((points) => points.filter((point) => this.shows(point)));
    return visible.filter((points) => points.length).reverse();
  }

  wordsAt({ curve, position }) {
    return curve.wordsAt(position);
  }
}

function shownPoints(curve, isLog) {
  const points = curve.x.map((x, position) => ({ curve, position, x, y: curve.y[position] }));
  return points.filter((point) => Scale.canShow(point.y, isLog));
}

function belongTogether(from, to) {
  return from.curve.joins !== "none" && to.position === from.position + 1;
}

/** Some points, cut wherever two neighbours are not joined. */
function runsOf(points, areJoined) {
  const runs = [];
  points.forEach((point, at) => {
    if (at > 0 && areJoined(points[at - 1], point)) runs.at(-1).push(point);
    else runs.push([point]);
  });
  return runs;
}

function markedPoints(run) {
  const { curve } = run[0];
  if (run.length === 1 || curve.x.length <= MOST_MARKED) return run;
  return run.filter((point) => curve.isFilled?.(point.position));
}

function columnsOf(points) {
  return { x: points.map((point) => point.x), y: points.map((point) => point.y) };
}

function columnsOfLines(runs) {
  const lines = runs.filter((run) => run.length > 1);
  return {
    x: lines.map((run) => columnsOf(run).x),
    y: lines.map((run) => columnsOf(run).y),
    colour: lines.map((run) => run[0].curve.colour),
    width: lines.map((run) => run[0].curve.width),
  };
}

function noteOnHidden(count, isLog) {
  if (count === 0) return "";
  const values = count === 1 ? "1 value is" : `${count.toLocaleString("en")} values are`;
  return isLog ? `${values} not positive or not finite, and not drawn.` : `${values} infinite, and not drawn.`;
}
