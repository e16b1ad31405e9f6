// Builds the explorer, and redraws it when the selection moves.

async function startExplorer() {
  const study = await Study.unpacked(JSON.parse(byId("explorer-data").textContent));
  const selection = new Selection(study);

  const sliders = study.dims.map(({ name }, dim) => new Slider(name, redrawing((label) => selection.move(dim, label))));
  const selectStage = redrawing((T) => selection.selectStage(T));
  const stageSlider = study.hasCurves ? new Slider("T", selectStage) : null;
  const curves = study.hasCurves ? new CurvePanel(study, selection, redrawing) : null;
  const map = study.rows[0]?.name === "P" ? new MapPanel(study, selection, selectStage) : null;
  const sweep = new SweepPanel(study, selection, redrawing);
  const panels = [curves, map, sweep].filter(Boolean);
  const address = new Address(study, selection, curves);

  /** The same function, after which the page follows what it has changed. */
  function redrawing(change) {
    return (...given) => {
      change(...given);
      draw();
      byId("address-note").hidden = true;
      address.writeSoon();
    };
  }

  function draw() {
    const { labels, name } = selection.point;
    sliders.forEach((slider, dim) => {
      const isNamed = name && dim === study.jDim;
      slider.show(selection.choices(dim), labels[dim], labelText(labels[dim]) + (isNamed ? ` (${name})` : ""));
    });
    stageSlider?.show(selection.stages, selection.T);
    for (const panel of panels) panel.draw();
    panels.forEach(offerCsvIfWhole);
  }

  byId("address-note").hidden = address.read();
  byId("curve-part").hidden = !curves;
  byId("map-part").hidden = !map;
  byId("explorer").hidden = false;
  draw();
  panels.forEach(offerToSave);
  await Promise.all(panels.map((panel) => panel.plot.show()));
  byId("explorer").removeAttribute("aria-busy");
}

await startExplorer();
