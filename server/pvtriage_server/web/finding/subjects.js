/** Whose readings show a finding, against whose, and in which charts. */

import { kindOf } from "../kit/kinds.js";
import { CHANNELS } from "../module/against-peers.js";
import { MOST_PEERS, meterSubject } from "../strings/peers.js";
import { namedPeers } from "./numbers.js";

/** @import { Channel, ChartName } from "../kit/kinds.js" */
/** @import { Finding } from "../kit/types.js" */
/** @import { PlantString } from "../map/api.js" */
/** @import { Subject } from "../module/peers.js" */
/** @import { Device } from "../strings/api.js" */

/** @typedef {{strings: PlantString[], devices: Device[]}} Layout */
/** @typedef {{charts: ChartName[], subjects: Subject[]}} Plan The most telling subject is first. */

/** Null if its device has left the plant. @type {(finding: Finding, layout: Layout) => ?Plan} */
export function planOf(finding, { strings, devices }) {
  const { kind, device: name, evidence } = finding;
  const own = strings.filter((each) => [each.id, each.inverter, ...each.modules].includes(name));
  if (!own.length) return null;
  const device = devices.find(({ id }) => id === name);
  const sensors = kindOf(kind).scopes[device?.type ?? "module"] ?? {};
  const string = own.find(({ watched }) => watched.length) ?? own[0];
  const ofModules = sensors[string.optimisers ? "optimiser" : "node"];
  const others = strings.filter((each) => !own.includes(each));
  if (!device) return byModule(name, string, [], heatFirst(finding, string, ofModules));

  const ofMeter = sensors.string_meter ?? ["current_a", "voltage_v"];
  const named = namedPeers(finding);
  const metered = channelsAmong(ofMeter).map((each) => meterSubject(device, devices, each, named));
  if (!ofModules || !string.watched.length) return { charts: ofMeter, subjects: metered };
  // A string or an inverter is shown by its first module, against those of other strings.
  const peers = ofModules.includes("profile")
    ? []
    : others.flatMap(({ watched }) => watched[0] ?? []);
  const plan = byModule(string.watched[0], string, peers.slice(0, MOST_PEERS), ofModules);
  const hasMeter =
    evidence.current_measured ||
    devices.some(({ id, latest }) => id === string.id && latest?.current_a != null);
  if (sensors.string_meter && hasMeter && !string.optimisers) plan.subjects.unshift(metered[0]);
  return plan;
}

/** Without `devices`, its peers are its string's other modules. @type {(device: string, string: PlantString, devices: string[], charts: ChartName[]) => Plan} */
function byModule(device, string, devices, charts) {
  const peers = devices.length ? { devices } : { string: string.id };
  return { charts, subjects: channelsAmong(charts).map((channel) => ({ device, peers, channel })) };
}

/** What makes a module urgent is its box. @type {(finding: Finding, string: PlantString, charts?: ChartName[]) => ChartName[]} */
const heatFirst = ({ severity }, { optimisers }, charts = ["voltage_v"]) =>
  severity === "urgent" && !optimisers ? ["jb_temp_c", "voltage_v"] : charts;

/** @param {ChartName[]} charts */
const channelsAmong = (charts) =>
  /** @type {Channel[]} */ (charts.filter((chart) => chart in CHANNELS));
