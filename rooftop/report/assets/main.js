// Connects the map, the card, the search and the ranked table.

const RANKING_COLUMNS = [
  ["yield_kwh", "kWh a year", 0],
  ["capacity_kwp", "kWp", 1],
  ["panels", "Panels", 0],
  ["usable_area_m2", "Usable m²", 0],
  ["irradiation_kwh_m2", "kWh/m²", 0],
  ["shading_loss", "Shade %", 0],
  ["payback_years", "Payback, years", 1],
];
const ROWS_AT_ONCE = 15, MOST_MATCHES = 12;
const byId = (id) => document.getElementById(id);

function showLegend(district, measure) {
  const { colours, hasNone } = colourScale(district, measure), { breaks } = measure;
  const short = (value) => value.toLocaleString("en", { maximumFractionDigits: 3 });
  const entries = colours.map((colour, i) => {
    if (!breaks.length) return [colour, "any"];
    if (i === breaks.length) return [colour, `${short(breaks[i - 1])} or more`];
    return [colour, i ? `${short(breaks[i - 1])} to ${short(breaks[i])}` : `under ${short(breaks[0])}`];
  }).reverse();
  if (hasNone) entries.push([NOTHING, "none"]);
  entries.push([NO_FIGURES, "no figures, or no plane"]);
  if (district.isDetailed && district.columns.panels) entries.push([PANEL, "panels"]);
  const lines = entries.map(([colour, label]) => element("div", {}, element("i", { style: `background:${colour};outline:1px solid #0002` }), label));
  byId("legend").replaceChildren(element("b", {}, `${measure.label}, ${measure.unit}`), ...lines);
}

function setUpMeasures(district, map) {
  const choice = byId("measure");
  choice.append(...district.measures.map(({ key, label }) => element("option", { value: key }, label)));
  choice.onchange = () => {
    map.colourBy(district.measures[choice.selectedIndex]);
    showLegend(district, district.measures[choice.selectedIndex]);
  };
  choice.onchange();
  byId("details").parentElement.hidden = !district.isDetailed;
  byId("details").onchange = (event) => { map.showsDetails = event.target.checked; map.redraw(); };
  byId("zoom-in").onclick = () => map.zoom(1.6);
  byId("zoom-out").onclick = () => map.zoom(1 / 1.6);
  byId("zoom-all").onclick = () => map.fit(map.extent);
}

function setUpSearch(district, show) {
  const plain = (text) => text.normalize("NFC").toLowerCase().trim();
  let keys;
  function search(takesFirst) {
    const wanted = plain(byId("search").value), matches = [];
    if (!wanted) return;
    keys ||= district.ids.map(plain);
    keys.forEach((key, i) => { if (key.includes(wanted)) matches.push(i); });
    const exact = matches.find((i) => keys[i] === wanted);
    if (exact !== undefined || matches.length === 1 || (takesFirst && matches.length)) return show(exact ?? matches[0], true);
    const buttons = matches.slice(0, MOST_MATCHES).map((i) => element("button", { class: "match", onclick: () => show(i, true) }, district.ids[i]));
    const count = matches.length ? `${format(matches.length)} buildings match.` : "No building has that in its id.";
    byId("card").replaceChildren(element("p", { class: "soft" }, count), ...buttons);
  }
  byId("search").oninput = () => search(false);
  byId("search").onkeydown = (event) => { if (event.key === "Enter") search(true); };
}

function setUpRanking(district, show) {
  const columns = RANKING_COLUMNS.filter(([key]) => district.columns[key]), order = Uint32Array.from(district.ids.keys());
  const [head, body] = byId("ranking").children;
  let sortedBy, isDescending;
  function row(i) {
    const open = () => { show(i, true); byId("explorer").scrollIntoView({ block: "nearest" }); };
    const figures = columns.map(([key, , digits]) => format(district.columns[key][i], digits));
    const attributes = { tabindex: 0, onclick: open, onkeydown: (event) => event.key === "Enter" && open() };
    return tableRow([district.ids[i], district.word("suitability", i) || district.word("status", i), ...figures], "td", attributes);
  }
  function showMore(count) {
    body.append(...[...order.subarray(body.rows.length, body.rows.length + count)].map(row));
    byId("shown").textContent = `${format(body.rows.length)} of ${format(district.count)}`;
    byId("more").hidden = body.rows.length === district.count;
  }
  function sort(key) {
    isDescending = key === sortedBy ? !isDescending : key !== "payback_years";
    sortedBy = key;
    const ranks = district.columns[key].map((value) => Number.isNaN(value) ? 3e38 : isDescending ? -value : value);
    order.sort((a, b) => ranks[a] - ranks[b] || a - b);
    const headings = columns.map(([name, label]) => element(
      "th",
      name === key ? { "aria-sort": isDescending ? "descending" : "ascending" } : {},
      element("button", { onclick: () => sort(name) }, label + (name === key ? (isDescending ? " ▼" : " ▲") : "")),
    ));
    head.replaceChildren(element("tr", {}, element("th", {}, "Building"), element("th", {}, district.columns.panels ? "Suitability" : "Status"), ...headings));
    body.replaceChildren();
    showMore(ROWS_AT_ONCE);
  }
  byId("more").onclick = () => showMore(4 * ROWS_AT_ONCE);
  sort(columns[0][0]);
}

loadDistrict().then((district) => {
  const map = new DistrictMap(byId("map"), district, (building) => show(building, false));
  function show(building, goesThere) {
    map.select(building, goesThere);
    const hint = element("p", { class: "soft" }, "Click a building on the map or in the table, or find it by its id.");
    byId("card").replaceChildren(...(building < 0 ? [hint] : buildingCard(district, building)));
    byId("card").scrollTop = 0;
  }
  setUpMeasures(district, map);
  setUpSearch(district, show);
  setUpRanking(district, show);
  map.fit(map.extent);
  show(-1, false);
  document.body.dataset.ready = "true";
});
