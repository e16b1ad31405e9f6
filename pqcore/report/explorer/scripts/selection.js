// The point, the stage and the variable that are shown.
//
// It remembers what was asked for. If another size lacks that, it takes the nearest, and comes back to it later.

class Selection {
  constructor(study) {
    this.study = study;
    this.quantity = study.curveQuantities[0];
    this.wantedPartOfN0 = 1;
    this.selectNearest(study.initial);
  }

  /** The stages at which the curve has something to show. */
  get stages() {
    return this.study.stagesWith(this.point, this.quantity);
  }

  /** The stage, or undefined in a study of scalars. */
  get T() {
    return this.quantity && this.nearestStage(this.wantedPartOfN0 * this.point.labels[SIZE]);
  }

  selectNearest(labels) {
    this.wanted = [...labels];
    this.wantedName = undefined;
    this.findPoint();
    this.select(this.point);
  }

  select(point) {
    this.point = point;
    this.wanted = [...point.labels];
    this.wantedName = point.name;
  }

  /** A click lands between two stages. What is remembered is the stage that it selects. */
  selectStage(near) {
    this.wantedPartOfN0 = this.nearestStage(near) / this.point.labels[SIZE];
  }

  nearestStage(wanted) {
    return leastBy(this.stages, (T) => Math.abs(T - wanted));
  }

  /** The labels that one dimension has, given those of the dimensions before it. */
  choices(dim) {
    const before = this.point.labels.slice(0, dim);
    const fitting = this.study.selectable.filter((point) => before.every((label, at) => point.labels[at] === label));
    return [...new Set(fitting.map((point) => point.labels[dim]))].sort((a, b) => a - b);
  }

  move(dim, label) {
    const isCoupling = dim === this.study.jDim;
    this.wanted[dim] = label;
    if (isCoupling) this.wantedName = undefined;
    this.findPoint();
    if (isCoupling) this.wantedName = this.point.name;
  }

  findPoint() {
    let left = this.study.selectable;
    for (let dim = 0; dim < this.study.jDim; dim++) {
      const label = this.nearest(left, dim).labels[dim];
      left = left.filter((point) => point.labels[dim] === label);
    }
    const ofSameName = left.find((point) => point.name && point.name === this.wantedName);
    this.point = ofSameName ?? this.nearest(left, this.study.jDim);
  }

  nearest(points, dim) {
    return leastBy(points, (point) => Math.abs(point.labels[dim] - this.wanted[dim]));
  }
}
