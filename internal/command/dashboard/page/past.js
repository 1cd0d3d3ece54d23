// Remembers what one snapshot cannot tell: earlier runs, and faults that came and went.

import { counted } from "./dom.js";

const maxSeconds = 300;
const maxEvents = 100;
// Faults of one kind that come or go together are one event beyond this many.
const maxSingleFaults = 3;

export class Past {
  // Each second and event has an `at` on this machine's clock, in milliseconds.
  seconds = [];
  events = [];
  restartedAt = null;

  #run = null;
  #earlier = [];
  #lastChange = -1;
  #faults = new Map();

  take({ status, takenAt }) {
    const start = takenAt - 1000 * status.uptimeSeconds;
    if (this.#run !== null && status.run !== this.#run) {
      this.#earlier = this.seconds;
      this.#lastChange = -1;
      this.restartedAt = takenAt;
      this.note(start, "Restart", "warn", `The loop node restarted: run ${status.run} follows run ${this.#run}.`);
    }
    this.#run = status.run;
    const current = (status.history ?? []).map((second) => ({
      ...second, run: status.run, at: Math.min(start + 1000 * (second.uptimeSeconds + 0.5), takenAt),
    }));
    this.seconds = [...this.#earlier, ...current].slice(-maxSeconds);

    for (const change of status.changes.filter((c) => c.uptimeSeconds > this.#lastChange)) {
      this.#lastChange = change.uptimeSeconds;
      this.note(start + 1000 * change.uptimeSeconds, change.kind, "change", change.message, `${change.kind} to ${change.segments}`);
    }
    const faults = new Map([...status.faults, ...(status.outputFaults ?? [])].map((fault) => [fault.message, fault]));
    this.#noteFaults(takenAt, faults, this.#faults, "bad", (reason) => reason);
    this.#noteFaults(takenAt, this.#faults, faults, "good", () => "Cleared");
    this.#faults = faults;
  }

  // note adds an event. The chart marks it with the label.
  note(at, kind, tone, message, label = kind) {
    this.events = [{ at, kind, tone, message, label }, ...this.events].sort((a, b) => b.at - a.at).slice(0, maxEvents);
  }

  #noteFaults(at, faults, except, tone, kindOf) {
    const byReason = new Map();
    for (const fault of faults.values()) {
      if (except.has(fault.message)) continue;
      if (!byReason.has(fault.reason)) byReason.set(fault.reason, []);
      byReason.get(fault.reason).push(fault.message);
    }
    for (const [reason, messages] of byReason) {
      const told = messages.length > maxSingleFaults ? [`${messages[0]}; and ${counted(messages.length - 1, "more fault")} like it`] : messages;
      for (const message of told) this.note(at, kindOf(reason), tone, message);
    }
  }
}
