// What all plots have: axes that keep a zoom, marks, and a picture to save. BokehJS draws them.

const SELECTED_COLOUR = "#D55E00";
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

/** An empty plot. Its data are found by its name, which is also the id of its element. */
class Plot {
  /** One that `isToSave` is not shown on the page. */
  constructor(name, rules, isToSave = false) {
    this.name = name;
    this.rules = rules;
    const hasMouse = matchMedia("(pointer: fine)").matches;
    const onPage = {
      height: 300,
      sizing_mode: "stretch_width",
      tools: "box_zoom,pan,reset",
      active_drag: hasMouse ? "box_zoom" : null, // a finger must still scroll the page
      toolbar_location: "above",
    };
    const toSave = { frame_width: 560, frame_height: 350, output_backend: "svg", tools: "", toolbar_location: null };
    const ranges = { x_range: new Bokeh.Range1d(), y_range: new Bokeh.Range1d() };
    this.figure = Bokeh.Plotting.figure({ name, ...ranges, ...(isToSave ? toSave : onPage) });
    this.figure.toolbar.logo = null;
    // Bokeh gives its toolbar a pixel too little, and then hides Reset in a menu.
    this.figure.toolbar.stylesheets = [":host { min-width: 112px; margin-left: -7px; }"];
    this.axes = { x: this.figure.below[0], y: this.figure.left[0] };
    this.figure.axis.axis_label_text_font_style = "normal";
    this.figure.grid.visible = false;
    for (const axis of Object.values(this.axes)) axis.setv(ticksFor(false));
    this.maxima = this.newSource("maxima", ["x", "y"]);
    this.onset = new Bokeh.Span({ name: `${name} onset`, dimension: "height", line_dash: "dashed", visible: false });
    this.figure.add_layout(this.onset);
  }

  async show() {
    await Bokeh.Plotting.show(this.figure, byId(this.name));
  }

  newSource(part, columns) {
    const data = Object.fromEntries(columns.map((column) => [column, []]));
    return new Bokeh.ColumnDataSource({ name: `${this.name} ${part}`, data });
  }

  /** Draw the points of a source that has x and y. */
  addMarks(source, style) {
    this.figure.scatter({ x: { field: "x" }, y: { field: "y" }, ...style, source });
  }

  /** Mark the onset on an x axis of stages. NaN marks nothing. */
  markOnset(T) {
    this.onset.setv({ visible: !Number.isNaN(T), location: T || 0 });
  }

  get isZoomed() {
    const { x_range, y_range } = this.figure;
    return [x_range, y_range].some((range) => range.start !== range.reset_start || range.end !== range.reset_end);
  }

  /** Whether a point lies within the axes. */
  shows({ x, y }) {
    const { x_range, y_range } = this.figure;
    return x >= x_range.start && x <= x_range.end && y >= y_range.start && y <= y_range.end;
  }

  /** `x` and `y` each have a label, isLog and limits. A zoom stays for as long as the `subject` is the same. */
  setAxes(subject, x, y) {
    const keepsZoom = subject === this.subject && this.isZoomed;
    this.subject = subject;
    this.setAxis("x", x, keepsZoom);
    this.setAxis("y", y, keepsZoom);
  }

  setAxis(side, { label, isLog, limits: [start, end] }, keepsZoom) {
    const axis = this.axes[side];
    axis.axis_label = plainText(label);
    const range = this.figure[`${side}_range`];
    const wasLog = this.figure[`${side}_scale`] instanceof Bokeh.LogScale;
    if (Boolean(isLog) !== wasLog) {
      range.setv({ start: 1, end: 10 }); // limits that both kinds of scale accept
      this.figure[`${side}_scale`] = isLog ? new Bokeh.LogScale() : new Bokeh.LinearScale();
    }
    range.setv({ reset_start: start, reset_end: end, ...(keepsZoom ? {} : { start, end }) });
    if (isLog || wasLog) axis.setv(ticksFor(isLog, range.start, range.end));
  }

  /** The plot as it is now, as the text of an SVG file. */
  async asSvg() {
    const copy = new this.constructor(`${this.name} to save`, this.rules, true);
    copy.draw(...this.drawnWith);
    for (const side of ["x_range", "y_range"]) {
      copy.figure[side].setv({ start: this.figure[side].start, end: this.figure[side].end });
    }
    const holder = element("div", { className: "offstage" });
    document.body.append(holder);
    const view = await Bokeh.Plotting.show(copy.figure, holder);
    await view.ready;
    const file = await view.export("svg").to_blob();
    view.remove();
    holder.remove();
    return file.text();
  }
}

/** Bokeh would read a string with dollar signs as TeX. */
function plainText(text) {
  return new Bokeh.PlainText({ text });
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
