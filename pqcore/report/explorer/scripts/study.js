// The part of the study that the page holds, as contents.py has written it.
//
// A point has `labels`, one for each of `dims`: N0, then the parameters, then j. A `dim` is a position in that list.

const SIZE = 0; // the dim of N0

/** The curves of some quantities, at the points and stages that the page has room for. */
class CurveSet {
  static async unpacked(data, allPoints) {
    const set = new CurveSet();
    set.rows = data.rows;
    set.histories = data.histories;
    set.stagesBySize = data.stages;
    set.x = await unpacked(data.x);
    set.y = await unpacked(data.y);
    set.maxima = new Set(await unpacked(data.maxima));
    set.starts = [0];
    for (const length of await unpacked(data.lengths)) set.starts.push(set.starts.at(-1) + length);
    const hasCurves = await unpacked(data.points);
    set.locate(allPoints.filter((point) => hasCurves[point.number]));
    return set;
  }

  /** Note where the curves of each point are. `read_curves` in curves.py has their order. */
  locate(heldPoints) {
    this.places = new Map();
    let first = 0;
    for (const points of groupedBy(heldPoints, (point) => point.line).values()) {
      const rowsOfAStage = points.length * this.rows.length;
      const firstHistory = first + this.stagesOf(points[0]).length * rowsOfAStage;
      points.forEach((point, at) => {
        const place = { row: first + at * this.rows.length, history: firstHistory + at * this.histories.length };
        this.places.set(point, { ...place, rowsOfAStage });
      });
      first = firstHistory + points.length * this.histories.length;
    }
  }

  has(point) {
    return this.places.has(point);
  }

  stagesOf(point) {
    return this.stagesBySize[point.labels[SIZE]];
  }

  /** Where a row at the stage T, or a history, starts and ends. */
  span(point, quantity, T) {
    const place = this.places.get(point);
    const number = this.rows.includes(quantity)
      ? place.row + this.stagesOf(point).indexOf(T) * place.rowsOfAStage + this.rows.indexOf(quantity)
      : place.history + this.histories.indexOf(quantity);
    return [this.starts[number], this.starts[number + 1]];
  }
}

class Study {
  static async unpacked(data) {
    const study = new Study();
    study.dims = data.dims;
    study.jDim = data.dims.length - 1;
    study.rules = data.rules;
    study.initial = data.initial;
    study.hasEveryPoint = data.hasEveryPoint;
    study.storedStages = data.storedStages;
    study.scalars = data.scalars;
    study.scalarValues = await unpacked(data.scalarValues);
    study.points = listedPoints(data.lines, await unpacked(data.couplings), data.scaled);
    study.curveSets = await Promise.all(data.curveSets.map((each) => CurveSet.unpacked(each, study.points)));
    study.rows = study.curveSets.flatMap((set) => set.rows);
    study.histories = study.curveSets.flatMap((set) => set.histories);
    study.curveQuantities = [...study.rows, ...study.histories];
    study.hasCurves = study.curveSets.length > 0;
    study.selectable = study.points.filter((point) => study.isSelectable(point));
    return study;
  }

  isSelectable(point) {
    return !this.hasCurves || this.curveSets[0].has(point);
  }

  isRow(quantity) {
    return this.rows.includes(quantity);
  }

  setOf(quantity) {
    return this.curveSets.find((set) => set.rows.includes(quantity) || set.histories.includes(quantity));
  }

  /** Whether the page has room for a quantity at a point. A row must be held at the stage T too. */
  holds(point, quantity, T) {
    const set = this.setOf(quantity);
    return set.has(point) && (!this.isRow(quantity) || set.stagesOf(point).includes(T));
  }

  /** The stages at which a quantity has a value to show. If it has none, those of the point's first quantity. */
  stagesWith(point, quantity) {
    const set = this.setOf(quantity);
    const ofPoint = this.curveSets[0].stagesOf(point);
    if (!set.has(point)) return ofPoint;
    let stages;
    if (this.isRow(quantity)) {
      const hasValue = (T) => set.y.subarray(...set.span(point, quantity, T)).some((y) => !Number.isNaN(y));
      stages = set.stagesOf(point).filter(hasValue);
    } else {
      const { x, y } = this.curve(point, quantity);
      const withValue = new Set(x.filter((_, at) => !Number.isNaN(y[at])));
      stages = ofPoint.filter((T) => withValue.has(T));
    }
    return stages.length ? stages : ofPoint;
  }

  /** A row against M at the stage T, or a history against T. `maxima` are positions in it, and only P has them. */
  curve(point, quantity, T) {
    if (!this.holds(point, quantity, T)) return { x: [], y: [], maxima: [] };
    const set = this.setOf(quantity);
    const [start, end] = set.span(point, quantity, T);
    const x = Array.from(set.x.subarray(start, end));
    const y = Array.from(set.y.subarray(start, end));
    return { x, y, maxima: [...x.keys()].filter((at) => set.maxima.has(start + at)) };
  }

  /** Whether the labels `x` of a row at the stage T, or of a history, are all that the tables have. */
  isWhole(point, x, T) {
    return x.length === (T === undefined ? this.storedStages[point.labels[SIZE]] : T + 1);
  }

  /** The stage from which P keeps two maxima. NaN if it ends with one, or if the study has not stored that. */
  onset(point) {
    const quantity = this.scalars.find(({ name }) => name === "onset");
    return quantity ? this.scalar(point, quantity) : NaN;
  }

  scalar(point, quantity) {
    return this.scalarValues[this.scalars.indexOf(quantity) * this.points.length + point.number];
  }

  /** A point in words, as in "N0 = 64, j = 1.2". */
  describe(point) {
    return this.dims.map(({ name }, dim) => `${name} = ${labelText(point.labels[dim])}`).join(", ");
  }

  /** The Python that reads a quantity at a point, and at the stage T if there is one. */
  python(point, quantity, T) {
    const values = [point.labels[SIZE], point.labels[this.jDim]];
    if (T !== undefined) values.push(`T=${T}`);
    for (let dim = 1; dim < this.jDim; dim++) values.push(`${this.dims[dim].name}=${point.labels[dim]}`);
    return `study.pq.point(${values.join(", ")})${quantity.python}`;
  }
}

/** The points. A coupling that changes with the size has a `name`, and `asPython` for the j of pq.plot. */
function listedPoints(lines, couplings, scaled) {
  const points = [];
  for (const line of lines) {
    const names = new Map();
    for (const x of scaled.filter(Boolean)) {
      const j = Number((1 + x / Math.sqrt(line.labels[SIZE])).toPrecision(12)); // rounded as in the config
      names.set(j, { name: `1 ${x < 0 ? "-" : "+"} ${Math.abs(x)}/√N0`, asPython: `{"scaled": ${x}}` });
    }
    for (const [name, j] of line.named) {
      names.set(j, { name, asPython: JSON.stringify(name === "j_crit" ? "critical" : name) });
    }
    for (let count = 0; count < line.pointCount; count++) {
      const j = couplings[points.length];
      points.push({ number: points.length, line, labels: [...line.labels, j], ...names.get(j) });
    }
  }
  return points;
}

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** The first item for which `measure` is least. */
function leastBy(items, measure) {
  let best = items[0];
  let least = Infinity;
  for (const item of items) {
    const measured = measure(item);
    if (measured < least) [best, least] = [item, measured];
  }
  return best;
}

function labelText(label) {
  return String(Number.isSafeInteger(label) ? label : Number(label.toPrecision(10))); // a seed keeps every digit
}

/** A value to the six digits that the page holds. */
function valueText(value) {
  if (Number.isNaN(value)) return "no value";
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6);
  return isPlain ? String(value) : value.toExponential();
}
