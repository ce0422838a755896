// Starts jobs on the server and follows them. A slot has one job at a time.

import { ask } from "./api.js";
import { askStudy } from "./study.js";

export class Slot {
  #turn = 0;
  #job = null;
  #starting = Promise.resolve();

  /** `onNews` is called with each status of the latest job, and with its request. */
  constructor(name, onNews = () => {}) {
    this.name = name;
    this.onNews = onNews;
  }

  /** Resolves to the last status, or to null if a newer request has replaced this one. */
  start(request) {
    const turn = ++this.#turn;
    this.onNews({ state: "waiting", request });
    // Requests go one after another, so that the server takes the same one for the latest.
    this.#starting = this.#starting
      .catch(() => {})
      .then(() => turn === this.#turn && askStudy("POST", "jobs", { ...request, slot: this.name }));
    return this.#follow(turn, this.#starting, request);
  }

  /** For a job that was under way when the page was loaded. */
  resume(job) {
    this.#starting = Promise.resolve({ job });
    return this.#follow(++this.#turn, this.#starting);
  }

  /** Stops the job without news of it, since another is about to follow. */
  giveWay() {
    this.#turn++;
    if (this.#job) ask("DELETE", `/api/jobs/${this.#job}?replaced`).catch(() => {});
  }

  async cancel() {
    await this.#starting.catch(() => {});
    if (this.#job) await ask("DELETE", `/api/jobs/${this.#job}`).catch(() => {});
  }

  async #follow(turn, starting, request) {
    let status = { state: "waiting", version: -1 };
    try {
      const { job } = await starting;
      if (job) this.#job = job;
      while (turn === this.#turn && ["waiting", "running"].includes(status.state)) {
        const seen = status.version;
        status = await ask("GET", `/api/jobs/${job}?after=${seen}`);
        if (turn === this.#turn && status.version > seen) this.onNews(status);
      }
    } catch (refusal) {
      if (!refusal.details) throw refusal;
      status = { state: "failed", error: refusal.details, request };
      if (turn === this.#turn) this.onNews(status);
    }
    return turn === this.#turn ? status : null;
  }
}
