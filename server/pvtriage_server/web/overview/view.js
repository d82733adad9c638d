/** A plant this morning: its figures, what ails the monitoring, its findings, its strings and its map. */

import { h, loadStyles } from "../kit/dom.js";
import { plantName } from "../kit/words.js";
import { moduleMap } from "../map/map.js";
import { stringsCard } from "../strings/card.js";
import { morningFigures } from "./figures.js";
import { findingList } from "./findings.js";
import { monitoringTroubles } from "./troubles.js";

await loadStyles(import.meta.resolve("./view.css"));

/** @param {import("../frame/view.js").View} view */
export async function show(view) {
  view.setTitle(plantName(view.plant));
  const [figures, troubles, findings, ...devices] = await Promise.all([
    morningFigures(view),
    monitoringTroubles(view),
    findingList(view),
    view.plant.watched_count > 0 && moduleMap(view),
    view.plant.strings_without_nodes > 0 && stringsCard(view),
  ]);
  const side = h("div", { class: "stack" }, devices);
  view.root.append(figures, troubles, h("div", { class: "overview" }, findings, side));
}
