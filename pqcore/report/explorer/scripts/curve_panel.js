// One quantity of the selected point, beside the curves that are pinned.

const PIN_COLOURS = ["#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const FAINTEST_VISIBLE = 1e-4; // of a row's maximum

class CurvePanel {
  constructor(study, selection) {
    this.study = study;
    this.selection = selection;
    this.pins = [];
    this.chart = new Chart("curve", study.rules);
    this.quantities = [...study.rows, ...study.histories];
    for (const [label, quantities] of [["Against M", study.rows], ["Against T", study.histories]]) {
      const group = element("optgroup", { label });
      addOptions(group, quantities);
      if (quantities.length) byId("variable").append(group);
    }
    byId("variable").addEventListener("change", () => this.draw());
    byId("curve-log").addEventListener("change", () => this.draw());
    byId("pin").addEventListener("click", () => this.pin());
  }

  /** What the controls choose. A history has no stage. */
  get chosen() {
    const quantity = this.quantities[byId("variable").selectedIndex];
    return { quantity, point: this.selection.point, T: this.study.isRow(quantity) ? this.selection.T : undefined };
  }

  title({ quantity, point, T }) {
    return `${quantity.name} at ${this.study.describe(point)}` + (T === undefined ? "" : `, T = ${T}`);
  }

  /** Pin the chosen curve. If every colour is taken, the oldest pin gives way. */
  pin() {
    const chosen = this.chosen;
    if (this.pins.some((pin) => this.title(pin) === this.title(chosen))) return;
    if (this.pins.length === PIN_COLOURS.length) this.pins.shift();
    const colour = PIN_COLOURS.find((each) => this.pins.every((pin) => pin.colour !== each));
    this.pins.push({ ...chosen, colour });
    this.draw();
  }

  unpin(pin) {
    this.pins.splice(this.pins.indexOf(pin), 1);
    this.draw();
    byId("pin").focus(); // the button that had the focus is gone
  }

  curve(shown, xLabel, width) {
    const { x, y } = this.study.curve(shown.point, shown.quantity, shown.T);
    const hasEveryStage = x.at(-1) - x[0] === x.length - 1;
    return {
      x,
      y,
      colour: shown.colour,
      width,
      joins: xLabel === "M" || hasEveryStage ? "all" : undefined,
      largest: Math.max(...y.filter(Number.isFinite).map(Math.abs)),
      wordsAt: (at) => `${this.title(shown)}, ${xLabel} = ${x[at]}: ${valueText(y[at])}`,
    };
  }

  draw() {
    const chosen = { ...this.chosen, colour: SELECTED_COLOUR };
    const isRow = this.study.isRow(chosen.quantity);
    const xLabel = isRow ? "M" : "T";
    const isLog = byId("curve-log").checked;
    const pins = this.pins.filter((pin) => this.study.isRow(pin.quantity) === isRow);
    const own = this.curve(chosen, xLabel, 2);
    // At a large size, P is a spike on the whole lattice. So a linear axis leaves out the tails that it cannot show.
    const isVisible = ({ curve, y }) => Math.abs(y) >= FAINTEST_VISIBLE * curve.largest;
    const T = this.selection.T;
    const hidden = this.chart.draw([...pins.map((pin) => this.curve(pin, xLabel, 3)), own], {
      xLabel,
      yLabel: [...new Set([chosen, ...pins].map((shown) => shown.quantity.label))].join("; "),
      yIsLog: isLog,
      ring: isRow ? undefined : { x: T, y: own.y[own.x.indexOf(T)] },
      decidesXLimits: isRow && !isLog ? isVisible : undefined,
    });

    const hasValues = own.y.some((y) => !Number.isNaN(y));
    byId("curve-note").textContent = hasValues ? noteOnHidden(hidden, isLog) : "It has no value here.";
    byId("curve-description").textContent = chosen.quantity.description;
    byId("curve-python").textContent = this.study.python(chosen.point, chosen.quantity, chosen.T);
    const entries = this.pins.map((pin) => this.pinEntry(pin, pins.includes(pin)));
    byId("curve-legend").replaceChildren(legendEntry(SELECTED_COLOUR, this.title(chosen)), ...entries);
  }

  pinEntry(pin, isDrawn) {
    const button = element("button", { type: "button", ariaLabel: `Unpin ${this.title(pin)}` }, "Unpin");
    button.addEventListener("click", () => this.unpin(pin));
    return legendEntry(pin.colour, this.title(pin) + (isDrawn ? "" : " (not drawn: it has another x axis)"), button);
  }
}
