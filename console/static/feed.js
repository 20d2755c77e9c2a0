// Frames from the console's process. The page asks for each one, so a slow page gets fewer and no queue builds.
const SILENT_MS = 1000;
const RETRY_MS = 1000;
const LOST = {
  trust: {
    level: "alarm",
    valid: false,
    title: "Not connected: this page is frozen",
    detail: "Nothing here is live, and its buttons do not work. Check that “myotick console” is running.",
  },
  facts: [],
};

const listeners = [];
let heardMs = Infinity;

export function onFrame(listener) {
  // The first frame holds the last few seconds, so it must wait until every part of the page is listening.
  if (listeners.push(listener) === 1) setTimeout(connect);
}

function announce(frame) {
  for (const listener of listeners) listener(frame);
}

function connect() {
  heardMs = Math.min(heardMs, performance.now());
  const cue = Boolean(document.querySelector("myotick-trace"));
  const socket = new WebSocket(`${location.origin.replace("http", "ws")}/frames?cue=${cue}`);
  socket.onopen = () => socket.send("");
  socket.onclose = () => setTimeout(connect, RETRY_MS);
  socket.onmessage = ({ data }) => {
    socket.send("");
    heardMs = performance.now();
    announce(JSON.parse(data));
  };
}

// Two checks in a row, since one may run straight after the page itself was held up, before the frame that is waiting.
let wasSilent = false;
setInterval(() => {
  const silent = performance.now() - heardMs > SILENT_MS;
  if (silent && wasSilent) announce(LOST);
  wasSilent = silent;
}, SILENT_MS / 4);
