// The explorer. Users' text reaches the page as text nodes, and Vega as data: never as code.
{
  const studies = JSON.parse(document.getElementById("explored").textContent);
  const form = document.getElementById("choices");
  const chart = document.getElementById("chart");
  const controls = form.elements;
  const reading = document.getElementById("reading");
  let measure, drawn;

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function offer(select, entries, chosen) {
    select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
    if (entries.some(([value]) => String(value) === String(chosen))) select.value = chosen;
  }

  function swatch(curve) {
    const part = (tag, attributes) => {
      const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
      return made;
    };
    const picture = part("svg", { viewBox: "-18 -7 36 14", stroke: curve.colour, "aria-hidden": true });
    picture.append(
      part("path", { d: "M-18 0H18", "stroke-width": 1.6, "stroke-dasharray": curve.dashes.join() }),
      part("path", { d: curve.shape, fill: curve.fill, transform: "scale(4.5)", "stroke-width": 0.25 }),
    );
    return picture;
  }

  const valuesOf = (key) =>
    measure.values[key].filter((value) => measure.settings.some(({ at }) => at[key] === value));
  const fixedControl = (key) => controls[`at-${key}`];

  const boxes = () => [...form.querySelectorAll("[name=curve]")];
  const shownCurves = () => boxes().filter(({ checked }) => checked).map(({ value }) => Number(value));
  const showCurves = (numbers) => boxes().forEach((box, n) => (box.checked = numbers.includes(n)));

  function chooseStudy() {
    const { measures } = studies[controls.study.value];
    offer(controls.measure, measures.map(({ title }, n) => [n, title]));
    chooseMeasure();
  }

  function chooseMeasure() {
    measure = studies[controls.study.value].measures[controls.measure.value];
    offer(controls.statistic, Object.entries(measure.statistics), controls.statistic.value);
    offer(controls.baseline, measure.curves.map(({ label }, n) => [n, label]), measure.reference);
    offer(controls.along, Object.entries(measure.axes));
    document.getElementById("fixed").replaceChildren(
      ...Object.entries(measure.axes).map(([key, name]) => {
        const select = element("select", { name: `at-${key}` });
        offer(select, valuesOf(key).map((value) => [value, value]), key === "K" ? 3 : undefined);
        return element("label", {}, `${name} `, select);
      }),
    );
    document.getElementById("curves").replaceChildren(
      ...measure.curves.map((curve, n) => {
        const checked = measure.telling.includes(n);
        const box = element("input", { type: "checkbox", name: "curve", value: n, checked });
        return element("label", {}, box, swatch(curve), curve.label.replaceAll(" = ", "\u00a0=\u00a0"));
      }),
    );
  }

  // The chart's points: {curve, label, x, y, low, high}. A CDF's interval is that of its x.
  // A lead over zero has a y of null. A rate with no error at all is drawn at its upper bound.
  const bounded = (point) =>
    measure.isShare && point.y === 0 ? { ...point, y: point.high, low: point.high / 2, isBound: true, marked: false } : point;

  function points({ view, statistic, along, baseline, shown, fixed }) {
    const settings = measure.settings.filter(({ at }) =>
      fixed.every((key) => String(at[key]) === fixedControl(key).value),
    );
    const order = valuesOf(along);
    settings.sort((a, b) => order.indexOf(a.at[along]) - order.indexOf(b.at[along]));
    return settings.flatMap(({ at, results, leads }) => {
      const base = results.findIndex(({ curve }) => curve === baseline);
      return results.flatMap((result, n) => {
        if (!shown.includes(result.curve)) return [];
        const point = { curve: result.curve, label: measure.curves[result.curve].label, place: order.indexOf(at[along]) };
        if (view === "cdf") {
          const [values, lows, highs] = result.cdf;
          const turn = 2 * shown.indexOf(result.curve); // so that markers take turns
          if (measure.isShare) {
            const end = values.indexOf(0) + 1 || values.length;
            return measure.probabilities.slice(0, Math.min(end, values.length - 1)).flatMap((x, i) => values[i] === null ? [] : [
              bounded({ ...point, x, y: values[i], low: lows[i], high: highs[i], marked: (i + turn) % 8 === 3 }),
            ]);
          }
          return measure.probabilities.map((y, i) => (
            { ...point, x: values[i], y, low: lows[i], high: highs[i], marked: (i + turn) % 14 === 6 }
          ));
        }
        let [y, low, high] = result[statistic];
        if (view === "lead") {
          if (base < 0) return [];
          [low, high] = leads[statistic][n][base];
          if (low === null) return [{ ...point, x: at[along], y: null }];
          const [other] = results[base][statistic];
          y = measure.isDifference ? y - other : 100 * (y / other - 1);
        }
        const found = { ...point, x: at[along], y, low, high, marked: true };
        return [view === "lead" ? found : bounded(found)];
      });
    });
  }

  function specification(values, view, titles, shown) {
    const isCurve = view === "cdf", isCdf = isCurve && !measure.isShare, isLog = measure.isShare && view !== "lead";
    const logarithmic = { scale: { type: "log" }, axis: { format: "~g", tickCount: 5, labelOverlap: true } };
    const look = (name) => ({
      field: "curve", type: "nominal", legend: null,
      scale: { domain: measure.curves.map((_, n) => n), range: measure.curves.map((curve) => curve[name]) },
    });
    const quantity = (field, title) => ({ field, type: "quantitative", title });
    const format = ".4~g";
    const x = isCurve
      ? { ...quantity("x", titles.x), scale: { zero: !measure.isError && !measure.isDifference }, ...(isLog && logarithmic) }
      : { field: "x", type: "ordinal", title: titles.x, sort: { field: "place", op: "min" }, axis: { labelAngle: 0, labelOverlap: true, grid: true } };
    const y = { ...quantity("y", titles.y), scale: { zero: isCdf }, ...(isLog && logarithmic) };
    // The interval of a rare error may reach down by many powers of ten, and is cut.
    const floor = isLog ? values.reduce((least, point) => Math.min(least, point.y), 1) / 10 : -Infinity;
    values = values.map((point) => ({ ...point, bottom: Math.max(point.low, floor) }));
    const tooltip = [
      { field: "label", title: "Curve" },
      isCdf ? { ...quantity("y", titles.y), format } : { field: "x", title: titles.x },
      { ...quantity(isCdf ? "x" : "y", isCdf ? titles.x : titles.y), format },
      { ...quantity("low", "95% interval from"), format },
      { ...quantity("high", "to"), format },
    ];
    const band = {
      mark: { type: "area", orient: "horizontal", opacity: 0.2, aria: false },
      encoding: { x: quantity("low", titles.x), x2: { field: "high" }, fill: look("colour") },
    };
    const bars = {
      mark: { type: "rule", aria: false },
      transform: [{ calculate: "datum.high === null ? 2 * datum.y - datum.low : datum.high", as: "high" }],
      encoding: { y: { ...y, field: "bottom" }, y2: { field: "high" }, stroke: look("colour") },
    };
    // Side by side at each x, so that equal curves do not hide each other.
    const dodge = isCurve ? {} : { xOffset: { field: "curve", type: "nominal" } };
    return {
      width: "container", height: Math.min(420, 0.9 * chart.clientWidth), data: { values },
      autosize: { type: "fit-x", contains: "padding" },
      config: {
        axis: { labelFontSize: 12, titleFontSize: 13, titleFontWeight: 400 },
        scale: { bandWithNestedOffsetPaddingInner: 0.75, bandWithNestedOffsetPaddingOuter: 0.15 },
      },
      encoding: { x, y, ...dodge },
      resolve: { scale: { fill: "independent" } }, // a band is filled where a marker may be hollow
      layer: [
        isCdf ? band : bars,
        {
          transform: [{ filter: "datum.isBound" }], mark: { type: "point", shape: "triangle-down", size: 45, opacity: 1, aria: false },
          encoding: { y: { ...y, field: "low" }, stroke: look("colour"), fill: look("colour") },
        },
        { transform: [{ filter: "!datum.isBound" }], mark: { type: "line", aria: false }, encoding: { stroke: look("colour"), strokeDash: look("dashes"), ...(isCdf && { order: { field: "y" } }) } },
        {
          transform: [{ filter: "datum.marked" }], mark: { type: "point", size: 70, opacity: 1, strokeWidth: 1.2, aria: false },
          encoding: { stroke: look("colour"), fill: look("fill"), shape: look("shape") },
        },
        {
          // With `nearest`, each spot of the chart belongs to the point that is nearest to it.
          params: [{ name: "pointed", select: { type: "point", on: "pointerover", nearest: true } }],
          transform: [{ filter: "!datum.isBound" }], mark: { type: "circle", opacity: 0, aria: false }, encoding: { tooltip },
        },
      ],
    };
  }

  // Vega-Lite loses the words in the tooltip of a nearest point's area, so it takes the point's own.
  function patch(compiled) {
    compiled.marks.find(({ name }) => name.endsWith("voronoi")).encode.update.tooltip = { signal: "datum.tooltip" };
    return compiled;
  }

  const digits = (value) => Number(value.toPrecision(4)).toString();
  const interval = ({ low, high }) => (high === null ? `${digits(low)} or more` : `${digits(low)} to ${digits(high)}`);

  // A finger cannot hover, so a tap writes the point's values under the chart.
  function read(point, titles) {
    if (point?.label === undefined || point.isBound) return;
    const x = typeof point.x === "number" ? digits(point.x) : point.x;
    reading.textContent = `${point.label}. ${titles.x}: ${x}. ${titles.y}: ${digits(point.y)}. 95% interval: ${interval(point)}.`;
  }

  function tabulate(values, isCdf, titles) {
    const row = (tag, ...cells) =>
      element("tr", {}, ...cells.map((cell, n) => element(tag, { className: n ? "" : "text" }, cell)));
    const listed = isCdf ? values.filter(({ y }) => [0.05, 0.5, 0.95].includes(y)) : values;
    const [place, value] = isCdf ? ["y", "x"] : ["x", "y"];
    document.getElementById("values").replaceChildren(
      element("thead", {}, row("th", "Curve", titles[place], titles[value], "95% interval")),
      element("tbody", {}, ...listed.map((p) =>
        row("td", p.label, String(p[place]), ...(p.y === null
          ? ["undefined", ""]
          : p.isBound ? ["no error", `0 to ${digits(p.high)}`] : [digits(p[value]), interval(p)])))),
    );
  }

  async function draw() {
    const view = controls.view.value, statistic = controls.statistic.value, along = controls.along.value;
    const isCdf = view === "cdf";
    const fixed = Object.keys(measure.axes).filter((key) => isCdf || key !== along);
    const applies = {
      measure: controls.measure.length > 1, statistic: !isCdf, baseline: view === "lead",
      along: !isCdf && controls.along.length > 1,
      ...Object.fromEntries(Object.keys(measure.axes).map((key) => [`at-${key}`, fixed.includes(key)])),
    };
    for (const [name, isShown] of Object.entries(applies)) controls[name].parentElement.hidden = !isShown;
    controls.view.options[0].text = measure.isShare ? "Misses against false alarms" : "CDF";
    controls.view.options[1].text = `Statistic against ${along}`;
    if (!chart.clientWidth) return; // its view is away

    const shown = shownCurves();
    reading.textContent = "";
    const values = points({ view, statistic, along, baseline: Number(controls.baseline.value), shown, fixed });
    const leadUnit = measure.isDifference ? `difference${measure.isError ? " in dB" : ""}` : "lead in %";
    const titles = isCdf && measure.isShare ? { x: "False-alarm rate", y: "Miss rate" } : isCdf
      ? { x: `${measure.quantity} (${measure.unit})`, y: "Cumulative probability" }
      : { x: measure.axes[along], y: `${measure.statistics[statistic]} (${view === "lead" ? leadUnit : measure.unit})` };
    const absent = shown.filter((n) => !values.some(({ curve }) => curve === n)).length;
    document.getElementById("chart-note").textContent = [
      `Measure: ${measure.title}. Intervals are 95%${view === "lead" ? ", paired by drop" : ""}. Point at or tap a curve for its values.`,
      measure.isError && statistic !== "gain_error_mean_db" && !isCdf ? "Lower is better." : "",
      isCdf ? "" : "Curves are set slightly apart sideways, so that none hides another.",
      absent ? `${absent} of the chosen curves were not run here${view === "lead" ? " beside the baseline" : ""}.` : "",
      values.some(({ y }) => y === null) ? "Where the baseline has zero, a lead is undefined and is not drawn." : "",
      values.some(({ high }) => high === null) ? "A lead over what may be zero has no upper end, and its bar is cut." : "",
      values.some(({ isBound }) => isBound) ? "An arrow stands for no error at all, and starts at its bound." : "",
      measure.omitted ? `${measure.omitted} more settings are in summary.csv.` : "",
    ].join(" ");
    tabulate(values, isCdf && !measure.isShare, titles);
    const defined = values.filter(({ y }) => y !== null);
    const previous = drawn;
    drawn = (async () => {
      (await previous)?.finalize();
      const embedded = await vegaEmbed(chart, specification(defined, view, titles, shown), { actions: false, renderer: "svg", patch });
      embedded.view.addEventListener("click", (_, item) => read(item?.datum?.datum, titles));
      return embedded;
    })();
  }

  // The address holds the choices, so that it can be shared and reloaded.
  function remember() {
    const state = new URLSearchParams([...form.querySelectorAll("select")].map(({ name, value }) => [name, value]));
    state.set("curves", shownCurves().join("."));
    history.replaceState(history.state, "", `#explorer?${state}`);
  }

  function restore() {
    const state = new URLSearchParams(location.hash.match(/^#explorer\?(.*)/)?.[1]);
    const take = (select) => {
      const isOffered = [...select.options].some(({ value }) => value === state.get(select.name));
      if (isOffered) select.value = state.get(select.name);
      return isOffered;
    };
    if (take(controls.study)) chooseStudy();
    if (take(controls.measure)) chooseMeasure();
    form.querySelectorAll("select").forEach(take);
    if (state.has("curves")) showCurves(state.get("curves").split(".").filter(Boolean).map(Number));
    draw();
  }

  offer(controls.study, studies.map(({ title }, n) => [n, title]));
  offer(controls.view, [["cdf", "CDF"], ["curve", "Statistic against K"], ["lead", "Lead over a baseline"]], "curve");
  chooseStudy();
  if (measure.settings.length === 1) controls.view.value = "cdf";
  form.addEventListener("change", ({ target }) => {
    if (target === controls.study) chooseStudy();
    if (target === controls.measure) chooseMeasure();
    remember();
    draw();
  });
  for (const button of form.querySelectorAll("button")) {
    button.addEventListener("click", () => {
      showCurves({ telling: measure.telling, all: [...measure.curves.keys()], none: [] }[button.value]);
      remember();
      draw();
    });
  }
  addEventListener("viewchange", () => {
    restore();
    if (location.hash === "#explorer") remember(); // a link to the view has none of its state
  });
  restore();
}
