/** One position: its state, its findings, its readings against its peers', and its records. */

import { warrantyButton } from "../finding/warranty.js";
import { ApiError } from "../kit/api.js";
import { stateBadge } from "../kit/badges.js";
import { card, figures } from "../kit/content.js";
import { h, loadStyles, render } from "../kit/dom.js";
import { quantity } from "../kit/format.js";
import { moduleLink, plantLink, stringLink } from "../kit/links.js";
import { age } from "../kit/time.js";
import { STATE_MEANINGS } from "../kit/words.js";
import { fetchModules, fetchStrings } from "../map/api.js";
import { temperatureName } from "../map/layers.js";
import { positionHistory, replaceButton } from "../setup/replace.js";
import { fetchFactors, fetchFindings, fetchMeasurements } from "./api.js";
import { peerCharts } from "./charts.js";
import { factorContent } from "./factor.js";
import { findingList, measurementList } from "./records.js";

/** @import { View } from "../frame/view.js" */
/** @import { Module } from "../kit/types.js" */
/** @import { PlantString } from "../map/api.js" */

await loadStyles(import.meta.resolve("./view.css"));

const REFRESH_MS = 20_000;

/** @param {View} view */
export async function show(view) {
  const [{ id }, position] = [view.plant, view.params.module.normalize("NFC")];
  const [state, found, measured] = [h("div"), h("div"), h("div")];
  const [factor, charts] = [h("div", { class: "stack" }), peerCharts(view)];

  await view.keepFresh(async () => {
    const [strings, modules] = await Promise.all([fetchStrings(id), fetchModules(id)]);
    const string = strings.find((each) => each.modules.includes(position));
    const module = modules.find((each) => each.position === position);
    if (!string || !module)
      throw new ApiError(`This plant has no module ${position}.`, 404, "not_found");
    const [findings, measurements, factors] = await Promise.all([
      fetchFindings(id, [position, string.id]),
      fetchMeasurements(id, position),
      module.factor?.k === null ? fetchFactors(id, position) : [],
    ]);
    const peers = modules.filter((other) => other.string === string.id && other !== module);
    view.setTitle(`Module ${position}`, whereabouts(id, position, string));
    render(state, stateFigures(module, string));
    render(found, findingList(view.plant, position, findings));
    render(factor, factorContent(module, peers, factors));
    render(measured, measurementList(id, measurements));
    charts.show(subjectsOf(position, string), findings, view.plant.now);
  }, REFRESH_MS);

  render(view.tools, warrantyButton(view, position), replaceButton(view, position));
  const parts = [
    card({ title: "Findings" }, found),
    charts.element,
    h(
      "div",
      { class: "stack" },
      card({ title: "Operating point factor" }, factor),
      card({ title: "Measurements" }, measured),
      await positionHistory(view, position),
    ),
  ];
  view.root.append(state, h("div", { class: "module-parts" }, parts));
}

/** @type {(device: string, string: PlantString) => import("./charts.js").Shown[]} */
function subjectsOf(device, string) {
  const peers = { string: string.id };
  // Without optimisers all carry one current, so the string's own meter is a peer too.
  const withMeter = { ...peers, devices: string.optimisers ? [] : [string.id] };
  return [
    { device, peers, channel: "voltage_v" },
    { device, peers, channel: "jb_temp_c", title: temperatureName([string]) },
    { device, peers: withMeter, channel: "current_a", isOptional: true }, // most nodes measure none
  ];
}

/** @type {(plantId: string, position: string, string: PlantString) => HTMLElement} */
function whereabouts(plantId, position, { id, inverter, modules, watched }) {
  const at = modules.indexOf(position);
  const [before, after] = [modules[at - 1], modules[at + 1]];
  const onMap = `${plantLink(plantId)}?${new URLSearchParams({ module: position })}`;
  return h(
    "p",
    { class: "row module-place" },
    h(
      "span",
      {},
      `${at + 1} of ${modules.length} from the minus end of `,
      h("a", { href: stringLink(plantId, id) }, `string ${id}`),
      `, on ${inverter}`,
    ),
    watched.length > 0 && h("a", { href: onMap }, "Show on the map"),
    before && h("a", { href: moduleLink(plantId, before) }, `‹ ${before}`),
    after && h("a", { href: moduleLink(plantId, after) }, `${after} ›`),
  );
}

/** @type {(module: Module, string: PlantString) => HTMLElement} */
function stateFigures({ state, latest, age_s, node, serial }, string) {
  const note = age_s === null ? "No reading yet" : `Read ${age(age_s)}`;
  const reporter = node === null ? "No node" : `Node ${node}`;
  return figures([
    { label: "State", value: stateBadge(state), note: STATE_MEANINGS[state] },
    { label: "Voltage", value: quantity(latest?.voltage_v, "V"), note },
    { label: temperatureName([string]), value: quantity(latest?.jb_temp_c, "°C"), note },
    {
      label: "Serial number",
      value: h("span", { class: "module-serial" }, serial ?? "–"),
      note: string.optimisers ? "With an optimiser" : reporter,
    },
  ]);
}
