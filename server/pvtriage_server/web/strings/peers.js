/** Which strings an inverter or a string is compared with, and on what scale. */

import { stringsAmong } from "./api.js";

/** @import { Channel } from "../kit/kinds.js" */
/** @import { Subject } from "../module/peers.js" */
/** @import { Device } from "./api.js" */

export const MOST_PEERS = 50;

/** A string itself, or an inverter's strings. @type {(device: Device, devices: Device[]) => Device[]} */
export const stringsOf = ({ id }, devices) =>
  stringsAmong(devices).filter((each) => [each.id, each.inverter].includes(id));

/**
 * Those that are named, or else those that face the same way, or else all others. Of those that
 * face the same way, the ones with an open fault are left out while any is sound.
 * @type {(device: Device, devices: Device[], named?: string[]) => Device[]}
 */
export function peersOf(device, devices, named = []) {
  const own = stringsOf(device, devices);
  const others = stringsAmong(devices).filter((each) => !own.includes(each));
  const alike = others.filter(({ group }) => own.some((each) => each.group === group));
  const choices = [
    others.filter(({ id }) => named.includes(id)),
    alike.filter(({ severity }) => !severity || severity === "notice"),
    alike,
    others,
  ];
  /** @param {Device} peer */
  const distance = (peer) => Number(peer.inverter !== device.inverter);
  const found = choices.find((each) => each.length) ?? [];
  return found.toSorted((a, b) => distance(a) - distance(b)).slice(0, MOST_PEERS);
}

/**
 * What the inverter reads of a string, or of all its strings, against their peers.
 * @type {(device: Device, devices: Device[], channel: Channel, named?: string[]) => Subject}
 */
export function meterSubject(device, devices, channel, named) {
  const own = stringsOf(device, devices).slice(0, MOST_PEERS);
  const peers = peersOf(device, devices, named);
  /** @param {Device} string */
  function rated({ rated_voltage_v, rated_current_a, rated_power_w }) {
    if (channel === "dc_power_w") return rated_power_w;
    return (channel === "voltage_v" ? rated_voltage_v : rated_current_a) ?? 1;
  }
  return {
    device: device.id,
    channel,
    peers: { devices: peers.map(({ id }) => id) },
    meter: {
      own: own.map(({ id }) => id),
      rated: new Map([...own, ...peers].map((each) => [each.id, rated(each)])),
    },
  };
}
