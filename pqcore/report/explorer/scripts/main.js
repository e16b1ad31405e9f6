// Builds the explorer, and redraws it when the selection moves.

async function startExplorer() {
  const study = await Study.unpacked(JSON.parse(byId("explorer-data").textContent));
  const selection = new Selection(study);

  function selectPoint(point) {
    selection.select(point);
    showPoint();
  }

  function selectStage(T) {
    selection.selectStage(T);
    showStage();
  }

  const sliders = study.dims.map(
    ({ name }, dim) =>
      new Slider(name, (label) => {
        selection.move(dim, label);
        showPoint();
      }),
  );
  const stageSlider = study.hasCurves ? new Slider("T", selectStage) : null;
  const curves = study.hasCurves ? new CurvePanel(study, selection) : null;
  const map = study.rows[0]?.name === "P" ? new MapPanel(study, selection, selectStage) : null;
  const sweep = new SweepPanel(study, selection, selectPoint);

  function showStage() {
    stageSlider?.show(selection.point.stages, selection.T);
    curves?.draw();
    map?.draw();
  }

  function showPoint() {
    const { labels, name } = selection.point;
    sliders.forEach((slider, dim) => {
      const isNamed = name && dim === study.jDim;
      slider.show(selection.choices(dim), labels[dim], labelText(labels[dim]) + (isNamed ? ` (${name})` : ""));
    });
    showStage();
    sweep.draw();
  }

  byId("curve-part").hidden = !curves;
  byId("map-part").hidden = !map;
  byId("explorer").hidden = false;
  showPoint();
  await Promise.all([curves?.chart.show(), map?.plot.show(), sweep.chart.show()]);
  byId("explorer").removeAttribute("aria-busy");
}

await startExplorer();
