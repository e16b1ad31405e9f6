// The page's address holds the selection, so that it outlasts a visit to another page, and can be sent to a colleague.
//
// It is the query, as in ?N0=64&j=1.2&T=32, since the links within the page use the part after #.
// The other keys are ids of controls. Each has a dash, which the name of no parameter has.

const MENUS = { "curve-variable": "variable", "sweep-scalar": "scalar", "sweep-along": "along" };
const CHECKBOXES = ["curve-log", "sweep-log"];
const PAUSE_BEFORE_WRITING = 150; // in ms. Browsers refuse to change the address at every step of a slider

class Address {
  /** `curves` is the CurvePanel, if there is one. */
  constructor(study, selection, curves) {
    this.study = study;
    this.selection = selection;
    this.curves = curves;
    document.addEventListener("click", () => this.timer && this.write(), { capture: true }); // it may be on a link
    addEventListener("popstate", () => this.isWritten && this.write());
  }

  /** Set the selection and the controls. Returns false if the page lacks the point or the stage that it names. */
  read() {
    const { study, selection } = this;
    const query = new URLSearchParams(location.search);
    for (const [key, id] of Object.entries(MENUS)) {
      const position = [...byId(id).options].findIndex((option) => option.text === query.get(key));
      if (position >= 0) byId(id).selectedIndex = position;
    }
    for (const id of CHECKBOXES) if (query.has(id)) byId(id).checked = query.get(id) === "1";
    this.curves?.followMenu();
    for (const pin of query.getAll("curve-pin")) this.curves?.pinFromText(pin);

    const number = (key) => Number.parseFloat(query.get(key));
    const named = study.dims.map(({ name }) => number(name));
    selection.selectNearest(named.map((label, dim) => (Number.isFinite(label) ? label : study.initial[dim])));
    const T = number("T");
    if (study.hasCurves && Number.isFinite(T)) selection.selectStage(T);
    const isShown = (label, shown) => Number.isNaN(label) || label === shown;
    return isShown(T, selection.T) && named.every((label, dim) => isShown(label, selection.point.labels[dim]));
  }

  writeSoon() {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.write(), PAUSE_BEFORE_WRITING);
  }

  write() {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isWritten = true;
    const { point, T } = this.selection;
    const url = new URL(location.href);
    const query = url.searchParams;
    this.study.dims.forEach(({ name }, dim) => query.set(name, point.labels[dim]));
    if (T !== undefined) query.set("T", T);
    for (const [key, id] of Object.entries(MENUS)) if (byId(id).value) query.set(key, byId(id).selectedOptions[0].text);
    for (const id of CHECKBOXES) query.set(id, Number(byId(id).checked));
    query.delete("curve-pin");
    for (const pin of this.curves?.pinsAsText() ?? []) query.append("curve-pin", pin);
    try {
      history.replaceState(null, "", url);
    } catch {
      // A frame, as in a notebook, may have no address of its own.
    }
  }
}
