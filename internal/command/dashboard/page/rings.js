// Draws each segment as a ring: its pod at the top, then its members clockwise.

import { bound, byId, counted, duration, html, svg } from "./dom.js";

const radius = 62;
const maxRings = 40;
// Up to so many rings are large, and up to so many members of one are named.
const maxLargeRings = 4;
const maxNamed = 12;
// In a ring of more members, the live ones are a band and only the others are dots.
const maxDots = 40;
const maxMarked = 200;

export function drawRings({ status, tuple, slowestHop }) {
  const notes = new Map(Object.entries(tuple?.notes ?? {}));
  const rings = status.segments.map((segment, index) => {
    const members = segment.stops.flatMap((stop) => stop.members.map((name) => ({ name, stop, ...health(name, stop, notes.get(name)) })));
    return { segment, index, members, troubled: members.some(isTroubled) };
  });
  const shown = [...rings].sort((a, b) => b.troubled - a.troubled || (b.segment.roundTripSeconds ?? 0) - (a.segment.roundTripSeconds ?? 0))
    .slice(0, maxRings).sort((a, b) => a.index - b.index);
  const large = shown.length <= maxLargeRings;
  byId("rings").classList.toggle("many", !large);
  byId("rings").replaceChildren(...shown.map((ring) => drawRing(ring, large, slowestHop?.from.members.at(-1))));
  byId("ring-count").textContent = shown.length < rings.length
    ? `${shown.length} of ${counted(rings.length, "segment")}: those at fault, then the slowest`
    : `${counted(rings.length, "segment")}, with the round trip of each`;
}

const isTroubled = (member) => member.tone === "bad" || member.tone === "warn";

function health(name, stop, note) {
  if (stop.state === "Unreachable") return { tone: "bad", state: stop.state };
  if (stop.state === "Starting") return { tone: "idle", state: stop.state };
  if (stop.state !== "Live") return { tone: "warn", state: stop.state };
  if (note) return { tone: "warn", state: `${note.source}: ${note.reason}` };
  return stop.standby?.includes(name) ? { tone: "idle", state: "Standby" } : { tone: "good", state: stop.state };
}

function drawRing({ segment, index, members }, large, slowest) {
  // Place 0 is the pod's, and member i has place i + 1.
  const point = (place, r = radius) => {
    const angle = (2 * Math.PI * place) / (members.length + 1);
    return [r * Math.sin(angle), -r * Math.cos(angle)];
  };
  const crowded = members.length > maxDots;
  const named = large && members.length <= maxNamed;
  const parts = [svg("circle", { class: crowded && members.some((m) => m.tone === "good") ? "line good" : "rule", r: radius })];

  const from = members.findIndex((member) => member.name === slowest) + 1;
  if (from > 0) {
    const [length, r] = crowded ? [members.length / 30, radius + 8] : [1, radius];
    parts.push(svg("path", { class: "line slowest", d: `M${point(from, r)}A${r} ${r} 0 0 1 ${point(from + length, r)}` }));
  }
  parts.push(svg("rect", { class: "pod", x: -6, y: -radius - 6, width: 12, height: 12, rx: 2 }));

  const placed = members.map((member, i) => ({ ...member, place: i + 1 }));
  // Those at fault come last, to lie on top.
  const dots = [...(crowded ? [] : placed.filter((member) => !isTroubled(member))), ...placed.filter(isTroubled).slice(0, maxMarked)];
  for (const member of dots) {
    const [cx, cy] = point(member.place);
    const dot = svg("circle", { class: `dot ${member.tone}`, cx, cy, r: isTroubled(member) && !crowded ? 8 : members.length > 20 ? 5.5 : 6.5 });
    dot.addEventListener("pointerenter", () => (byId("pointed").textContent = describe(member)));
    parts.push(dot);
    if (named) {
      const [x, y] = point(member.place, radius + 14);
      const side = x > 5 ? "start" : x < -5 ? "end" : "";
      const label = member.name.length > 11 ? `…${member.name.slice(-10)}` : member.name;
      parts.push(svg("text", { class: isTroubled(member) ? `${side} ${member.tone}` : side, x, y }, label));
    }
  }
  parts.push(
    svg("text", { class: "figure", y: -8 }, duration(segment.roundTripSeconds)),
    svg("text", { y: 13 }, counted(members.filter((member) => !member.stop.standby?.includes(member.name)).length, "member")),
  );
  const label = `Segment ${index + 1}, driven by ${segment.pod}`;
  return html("figure", { class: crowded ? "crowded" : "" },
    svg("svg", { viewBox: large ? "-145 -76 290 164" : "-76 -76 152 152", role: "img", "aria-label": label }, ...parts),
    html("figcaption", {}, large ? label : `Segment ${index + 1}`));
}

function describe({ name, stop, state }) {
  const { clock } = stop;
  const facts = [state, `hop ${duration(stop.hopSeconds)}`];
  if (clock && Math.abs(clock.offsetSeconds) > clock.uncertaintySeconds) {
    facts.push(`wall clock ${duration(Math.abs(clock.offsetSeconds))} ${clock.offsetSeconds > 0 ? "ahead" : "behind"} ± ${bound(clock.uncertaintySeconds)}`);
  }
  return `${name} on ${stop.host}: ${facts.join(", ")}`;
}
