// Runs in every tab before Streamlit does, and follows what the page is waiting for. See Visitor.settle.
(() => {
  // Fields of Streamlit's BackMsg and ForwardMsg, and the status of a run that another is about to replace.
  const RERUN = 11, NEW_RUN = 4, FINISHED = 6, REPLACED = 2;
  // A request's field that names a fragment, and the status of its run. Those that the server starts are not awaited.
  const FRAGMENT = 5, FRAGMENT_DONE = 3;
  // Controls wait up to this many milliseconds before they send a value.
  const LONGEST_DEBOUNCE = 300, LONGEST_FRAME = 2000;
  const timers = new Set();
  let run = "asked", isWhole = true;
  window.runsAsked = 0;

  // The top level of a protocol buffer, by field number. A nested message gives its bytes.
  function fields(data) {
    const bytes = ArrayBuffer.isView(data) ? data : new Uint8Array(data), found = {};
    let at = 0;
    const varint = () => (bytes[at] & 128 ? (bytes[at++] & 127) + 128 * varint() : bytes[at++]);
    while (at < bytes.length) {
      const tag = varint();
      const value = varint();
      found[tag >> 3] = (tag & 7) === 2 ? bytes.subarray(at, (at += value)) : value;
    }
    return found;
  }

  window.WebSocket = class extends WebSocket {
    constructor(...given) {
      super(...given);
      window.socket = this;
      run = "asked";
      this.addEventListener("message", event => {
        const message = fields(event.data);
        if (NEW_RUN in message && run === "asked") run = "running";
        const isAnother = message[FINISHED] === REPLACED || (isWhole && message[FINISHED] === FRAGMENT_DONE);
        if (FINISHED in message && !isAnother && run === "running") run = "finished";
      });
    }

    send(data) {
      const request = fields(data)[RERUN];
      if (request) {
        run = "asked";
        isWhole = !fields(request)[FRAGMENT]?.length;
        window.runsAsked++;
      }
      super.send(data);
    }
  };

  const { setTimeout, clearTimeout } = window;
  window.setTimeout = (action, delay = 0, ...given) => {
    const timer = setTimeout(() => { timers.delete(timer); action(...given); }, delay);
    if (delay <= LONGEST_DEBOUNCE) timers.add(timer);
    return timer;
  };
  // Either of these cancels a timer of either kind.
  window.clearTimeout = window.clearInterval = timer => { timers.delete(timer); clearTimeout(timer); };

  const isIdle = () =>
    run === "finished" && !timers.size && !document.querySelector("[data-testid=stSkeleton]") &&
    document.querySelector("[data-testid=stApp]")?.dataset.testScriptState === "notRunning";
  // A chart is drawn a frame after its box gets a size, and React renders in tasks of its own.
  // Chromium may grant a quiet tab no frame or no idle period at all, so neither is awaited for ever.
  const drawn = () => new Promise(resolve => {
    requestAnimationFrame(() => requestIdleCallback(resolve));
    setTimeout(resolve, LONGEST_FRAME);
  });

  window.settled = async patience => {
    const deadline = performance.now() + patience;
    for (let calm = 0; calm < 3; ) {
      if (performance.now() > deadline) throw new Error(`No rest: the run is ${run}, with ${timers.size} timers.`);
      calm = isIdle() ? calm + 1 : 0;
      await (calm ? drawn() : new Promise(resolve => setTimeout(resolve, 30)));
    }
  };
})();
