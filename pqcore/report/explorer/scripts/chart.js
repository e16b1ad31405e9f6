// The plots, which BokehJS draws.

const SELECTED_COLOUR = "#D55E00";
const MOST_MARKED = 40;
// Bokeh's own labels would be as long as "5.000e+5".
const TICK_LABEL = `
  const rounded = Number(tick.toPrecision(12));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");`;

/** One axis of a plot: its limits, and whether it is logarithmic. */
class Scale {
  constructor(values, isLog) {
    this.isLog = isLog;
    let low = Infinity;
    let high = -Infinity;
    for (const value of values) {
      low = Math.min(low, this.stretched(value));
      high = Math.max(high, this.stretched(value));
    }
    if (low > high) low = high = 0;
    const margin = 0.04 * (high - low) || (isLog ? 0.5 : 0.1 * Math.abs(high) || 1);
    this.low = isLog ? Math.max(low - margin, -307) : low - margin; // no float is much smaller
    this.high = high + margin;
  }

  static canShow(value, isLog) {
    return Number.isFinite(value) && (!isLog || value > 0);
  }

  stretched(value) {
    return this.isLog ? Math.log10(value) : value;
  }

  /** Where a value lies, from 0 at one end of the axis to 1 at the other. */
  place(value) {
    return (this.stretched(value) - this.low) / (this.high - this.low);
  }

  get limits() {
    return this.isLog ? [10 ** this.low, 10 ** this.high] : [this.low, this.high];
  }
}

/** An empty plot in the element with the id `name`. Its data are found by that name too. */
class Plot {
  constructor(name, onClick) {
    this.name = name;
    const hasMouse = matchMedia("(pointer: fine)").matches;
    this.figure = Bokeh.Plotting.figure({
      name,
      height: 320,
      sizing_mode: "stretch_width",
      x_range: new Bokeh.Range1d(),
      y_range: new Bokeh.Range1d(),
      tools: "box_zoom,pan,reset,save",
      active_drag: hasMouse ? "auto" : null, // a finger must still scroll the page
      toolbar_location: "above",
    });
    this.figure.toolbar.logo = null;
    this.axes = { x: this.figure.below[0], y: this.figure.left[0] };
    this.figure.axis.axis_label_text_font_style = "normal";
    this.figure.grid.visible = false;
    for (const axis of Object.values(this.axes)) axis.setv(ticksFor(false));
    if (onClick) this.figure.on_event("tap", (event) => onClick(event.x, event.y));
  }

  async show() {
    await Bokeh.Plotting.show(this.figure, byId(this.name));
  }

  newSource(part, columns) {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    return new Bokeh.ColumnDataSource({ name: `${this.name} ${part}`, data });
  }

  /** `wordsAt` is given Bokeh's description of the place under the pointer. */
  addHover(renderer, wordsAt) {
    const tooltips = (source, place) => element("div", { textContent: wordsAt(place) });
    this.figure.add_tools(new Bokeh.HoverTool({ renderers: [renderer], tooltips, limit: 1, visible: false }));
  }

  /** Set the axis "x" or "y". */
  setAxis(side, label, isLog, [start, end]) {
    const axis = this.axes[side];
    axis.axis_label = new Bokeh.PlainText({ text: label }); // Bokeh would read a string with dollar signs as TeX
    const range = this.figure[`${side}_range`];
    const wasLog = this.figure[`${side}_scale`] instanceof Bokeh.LogScale;
    if (isLog !== wasLog) {
      range.setv({ start: 1, end: 10 }); // limits that both kinds of scale accept
      this.figure[`${side}_scale`] = isLog ? new Bokeh.LogScale() : new Bokeh.LinearScale();
    }
    if (isLog || wasLog) axis.setv(ticksFor(isLog, start, end));
    range.setv({ start, end, reset_start: start, reset_end: end });
  }
}

function ticksFor(isLog, start, end) {
  const decades = isLog ? Math.log10(end) - Math.log10(start) : 0;
  if (decades > 3) {
    return { ticker: new Bokeh.LogTicker({ num_minor_ticks: 0 }), formatter: new Bokeh.LogTickFormatter() };
  }
  const formatter = new Bokeh.CustomJSTickFormatter({ code: TICK_LABEL });
  if (decades < 1) return { ticker: new Bokeh.BasicTicker(), formatter };
  // On so short a logarithmic axis, Bokeh's own ticks would crowd at the upper end.
  const first = 10 ** Math.floor(Math.log10(start));
  const ticks = [1, 10, 100, 1000].flatMap((power) => [1, 2, 5].map((digit) => digit * power * first));
  return { ticker: new Bokeh.FixedTicker({ ticks }), formatter };
}

/**
 * A plot of curves. A curve has x, y, a colour, a width, and `wordsAt(position)` for hovering. It may also have
 * `joins`, which is "all" or "none" where the rules shall not decide. With `isFilled(position)`, the other dots are
 * hollow, and a long curve shows the filled ones.
 */
class Chart extends Plot {
  constructor(name, rules, onClick) {
    super(name, onClick);
    this.rules = rules;
    this.lines = this.newSource("lines", ["x", "y", "colour", "width"]);
    this.points = this.newSource("points", ["x", "y"]);
    this.dots = this.newSource("dots", ["x", "y", "colour", "fill"]);
    this.ring = this.newSource("ring", ["x", "y"]);
    const x = { field: "x" };
    const y = { field: "y" };
    const line_color = { field: "colour" };
    this.figure.multi_line({ xs: x, ys: y, line_color, line_width: { field: "width" }, source: this.lines });
    this.figure.scatter({ x, y, line_color, fill_color: { field: "fill" }, size: 6, source: this.dots });
    const ring = { size: 14, fill_color: null, line_color: SELECTED_COLOUR, line_width: 2 };
    this.figure.scatter({ x, y, ...ring, source: this.ring });
    const unseen = this.figure.scatter({ x, y, size: 20, fill_color: null, line_color: null, source: this.points });
    this.addHover(unseen, ({ index }) => this.drawn[index].curve.wordsAt(this.drawn[index].position));
  }

  /** Draw the curves, and return how many of their values the y axis cannot show. */
  draw(curves, { xLabel, yLabel, xIsLog = false, yIsLog, ring, decidesXLimits = () => true }) {
    const byCurve = curves.map((curve) => shownPoints(curve, yIsLog));
    this.drawn = byCurve.flat();
    this.xScale = new Scale(columnsOf(this.drawn.filter(decidesXLimits)).x, xIsLog);
    this.yScale = new Scale(columnsOf(this.drawn).y, yIsLog);
    this.setAxis("x", xLabel, xIsLog, this.xScale.limits);
    this.setAxis("y", yLabel, yIsLog, this.yScale.limits);

    const runs = byCurve.flatMap((points) => this.joinedRuns(points));
    const lines = runs.filter((run) => run.length > 1);
    const dots = runs.flatMap(markedPoints);
    this.lines.data = {
      x: lines.map((run) => columnsOf(run).x),
      y: lines.map((run) => columnsOf(run).y),
      colour: lines.map((run) => run[0].curve.colour),
      width: lines.map((run) => run[0].curve.width),
    };
    this.dots.data = {
      ...columnsOf(dots),
      colour: dots.map(({ curve }) => curve.colour),
      fill: dots.map(({ curve, position }) => (curve.isFilled?.(position) === false ? "white" : curve.colour)),
    };
    this.points.data = columnsOf(this.drawn);
    this.ring.data = columnsOf(ring && Scale.canShow(ring.y, yIsLog) ? [ring] : []);
    return curves.flatMap((curve) => curve.y).filter((y) => !Number.isNaN(y)).length - this.drawn.length;
  }

  /** The points of one curve, cut wherever no line may join two of them. */
  joinedRuns(points) {
    const runs = [];
    points.forEach((point, at) => {
      if (at > 0 && this.mayJoin(points[at - 1], point)) runs.at(-1).push(point);
      else runs.push([point]);
    });
    return runs;
  }

  mayJoin(from, to) {
    const { joins, x } = from.curve;
    if (joins === "none" || to.position !== from.position + 1) return false;
    if (joins === "all") return true;
    const width = Math.abs(this.xScale.place(to.x) - this.xScale.place(from.x));
    const height = Math.abs(this.yScale.place(to.y) - this.yScale.place(from.y));
    return x.length >= this.rules.fewestJoined && width <= this.rules.widestStep && height <= this.rules.highestStep;
  }

  /** Of some drawn points, the one that is nearest to (x, y) on the screen. */
  nearest(points, x, y) {
    const { x_range, y_range, inner_width, inner_height } = this.figure;
    const pixels = (scale, range, length, from, to) =>
      (length * (scale.place(to) - scale.place(from))) / (scale.place(range.end) - scale.place(range.start));
    return leastBy(points, (point) =>
      Math.hypot(
        pixels(this.xScale, x_range, inner_width, x, point.x),
        pixels(this.yScale, y_range, inner_height, y, point.y),
      ),
    );
  }
}

function shownPoints(curve, isLog) {
  const points = curve.x.map((x, position) => ({ curve, position, x, y: curve.y[position] }));
  return points.filter((point) => Scale.canShow(point.y, isLog));
}

function markedPoints(run) {
  const { curve } = run[0];
  if (run.length === 1 || curve.x.length <= MOST_MARKED) return run;
  return run.filter((point) => curve.isFilled?.(point.position));
}

function columnsOf(points) {
  return { x: points.map((point) => point.x), y: points.map((point) => point.y) };
}

function noteOnHidden(count, isLog) {
  if (count === 0) return "";
  const values = count === 1 ? "1 value is" : `${count.toLocaleString("en")} values are`;
  return isLog ? `${values} not positive or not finite, and not drawn.` : `${values} infinite, and not drawn.`;
}
