// One quantity of the selected point, beside the curves that are pinned.
//
// What one curve shows is a quantity, a point, and for a row the stage T.

const PIN_COLOURS = ["#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const FAINTEST_VISIBLE = 1e-4; // of a row's maximum
const MOST_MAXIMA_NAMED = 4;

class CurvePanel {
  /** `redrawing` is that of main.js. */
  constructor(study, selection, redrawing) {
    this.study = study;
    this.selection = selection;
    this.pins = [];
    this.plot = new Chart("curve", study.rules);
    this.readout = new Readout(this.plot);
    for (const [label, quantities] of [["Against M", study.rows], ["Against T", study.histories]]) {
      const group = element("optgroup", { label });
      addOptions(group, quantities);
      if (quantities.length) byId("variable").append(group);
    }
    for (const id of ["variable", "curve-log"]) byId(id).addEventListener("change", redrawing(() => this.followMenu()));
    byId("pin").addEventListener("click", redrawing(() => this.pin(this.chosen)));
    this.unpin = redrawing((pin) => {
      this.pins.splice(this.pins.indexOf(pin), 1);
      byId("pin").focus(); // the button that has the focus is about to go
    });
  }

  followMenu() {
    this.selection.quantity = this.study.curveQuantities[byId("variable").selectedIndex];
  }

  /** What the controls choose. */
  get chosen() {
    const { quantity, point, T } = this.selection;
    return { quantity, point, T: this.study.isRow(quantity) ? T : undefined };
  }

  title({ quantity, point, T }) {
    return `${quantity.name} at ${this.study.describe(point)}` + (T === undefined ? "" : `, T = ${T}`);
  }

  /** If every colour is taken, the oldest pin gives way. */
  pin(shown) {
    const isPinned = this.pins.some((pin) => this.title(pin) === this.title(shown));
    if (isPinned || !this.study.holds(shown.point, shown.quantity, shown.T)) return;
    if (this.pins.length === PIN_COLOURS.length) this.pins.shift();
    const colour = PIN_COLOURS.find((each) => this.pins.every((pin) => pin.colour !== each));
    this.pins.push({ ...shown, colour });
  }

  /** For the address. The name comes last, since it may have any letters. */
  pinsAsText() {
    return this.pins.map(({ quantity, point, T }) => [point.labels.join("_"), T ?? "", quantity.name].join("*"));
  }

  pinFromText(text) {
    const [labels, stage, ...name] = text.split("*");
    const point = this.study.selectable.find((each) => each.labels.join("_") === labels);
    const quantity = this.study.curveQuantities.find((each) => each.name === name.join("*"));
    if (point && quantity) this.pin({ quantity, point, T: this.study.isRow(quantity) ? Number(stage) : undefined });
  }

  curve(shown, width) {
    const { x, y, maxima } = this.study.curve(shown.point, shown.quantity, shown.T);
    const hasEveryStage = x.at(-1) - x[0] === x.length - 1;
    return {
      shown,
      x,
      y,
      maxima,
      colour: shown.colour,
      width,
      joins: this.xLabel === "M" || hasEveryStage ? "all" : undefined,
      largest: Math.max(...y.filter(Number.isFinite).map(Math.abs)),
      wordsAt: (at) => `${this.title(shown)}, ${this.xLabel} = ${x[at]}: ${valueText(y[at])}`,
    };
  }

  draw() {
    const chosen = { ...this.chosen, colour: SELECTED_COLOUR };
    const isRow = this.study.isRow(chosen.quantity);
    const isLog = byId("curve-log").checked;
    const pins = this.pins.filter((pin) => this.study.isRow(pin.quantity) === isRow);
    this.xLabel = isRow ? "M" : "T";
    this.yLabel = [...new Set([chosen, ...pins].map((shown) => shown.quantity.label))].join("; ");
    const own = this.curve(chosen, 2);
    this.curves = [...pins.map((pin) => this.curve(pin, 3)), own];
    // At a large size, P is a spike on the whole lattice. So a linear axis leaves out the tails that it cannot show.
    const isVisible = ({ curve, y }) => Math.abs(y) >= FAINTEST_VISIBLE * curve.largest;
    const { T } = this.selection;
    const noteOnUnseen = this.plot.draw(this.curves, {
      subject: chosen.quantity.name,
      xLabel: this.xLabel,
      yLabel: this.yLabel,
      yIsLog: isLog,
      ring: isRow ? undefined : { x: T, y: own.y[own.x.indexOf(T)] },
      onset: isRow ? NaN : this.study.onset(chosen.point),
      decidesXLimits: isRow && !isLog ? isVisible : undefined,
    });
    this.readout.show(undefined);

    byId("curve-note").textContent = this.whyEmpty(own) || noteOnUnseen;
    byId("curve-marks").textContent = this.marksInWords(own);
    byId("curve-description").textContent = chosen.quantity.description;
    byId("curve-python").textContent = this.study.python(chosen.point, chosen.quantity, chosen.T);
    const entries = this.pins.map((pin) => this.pinEntry(pin, pins.includes(pin)));
    byId("curve-legend").replaceChildren(legendEntry(SELECTED_COLOUR, this.title(chosen)), ...entries);
  }

  whyEmpty({ shown, y }) {
    if (!this.study.holds(shown.point, shown.quantity, shown.T)) {
      return "The page has no room for it here. The line of Python reads it.";
    }
    return y.every(Number.isNaN) ? "It has no value at any stage that the page has of this point." : "";
  }

  marksInWords({ x, maxima }) {
    if (this.plot.onset.visible) return `The dashed line is the onset, T = ${this.plot.onset.location}.`;
    if (maxima.length > MOST_MAXIMA_NAMED) return `▼ marks ${maxima.length} maxima.`;
    const places = maxima.map((at) => x[at]).join(", ");
    return maxima.length ? `▼ marks the ${maxima.length > 1 ? "maxima" : "maximum"}, at M = ${places}.` : "";
  }

  pinEntry(pin, isDrawn) {
    const button = element("button", { type: "button", ariaLabel: `Unpin ${this.title(pin)}` }, "Unpin");
    button.addEventListener("click", () => this.unpin(pin));
    return legendEntry(pin.colour, this.title(pin) + (isDrawn ? "" : " (not drawn: it has another x axis)"), button);
  }

  // What saving.js needs.

  /** The drawn curves. One that is both pinned and selected counts once, in the colour that lies on top. */
  get distinctCurves() {
    return [...new Map(this.curves.map((curve) => [this.title(curve.shown), curve])).values()];
  }

  caption() {
    const entries = this.distinctCurves.map(({ colour, shown }) => ({ colour, words: this.title(shown) }));
    const marks = this.plot.maxima.data.x.length ? "▼ marks the maxima of P." : this.marksInWords(this.curves.at(-1));
    return [...entries, { words: marks }];
  }

  table() {
    const cells = this.xLabel === "M" ? ["T", "M"] : ["T"];
    const rows = this.distinctCurves.flatMap(({ shown: { quantity, point, T }, x, y }) => {
      const stage = T === undefined ? [] : [T];
      return x.map((label, at) => [quantity.name, ...point.labels, ...stage, label, y[at]]);
    });
    return [["variable", ...this.study.dims.map(({ name }) => name), ...cells, "value"], ...rows];
  }

  wholeTables() {
    const curves = this.distinctCurves;
    if (curves.every(({ shown, x }) => this.study.isWhole(shown.point, x, shown.T))) return [];
    return curves.map(({ shown }) => `${this.study.python(shown.point, shown.quantity, shown.T)}.to_series()`);
  }

  python() {
    const statements = this.distinctCurves.flatMap(({ shown, colour }) => [
      `curve = ${this.study.python(shown.point, shown.quantity, shown.T)}`,
      `ax.plot(curve["${this.xLabel}"], curve, color="${colour}", label=${pythonLabel(this.title(shown))})`,
    ]);
    return [...statements, `ax.set(xlabel="${this.xLabel}", ylabel=${pythonLabel(this.yLabel)})`, "ax.legend()"];
  }
}
