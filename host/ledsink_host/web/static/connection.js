// Talks to the server about one sign, and knows when the server has gone.

const SILENCE_MS = 3500; // The server speaks every second.
const GIVE_UP_MS = 20000;
const RETRY_MS = 1000;

/** Moves the token from the address bar to this origin's storage, which no other port can read. */
function takeToken() {
  const given = new URLSearchParams(location.search).get("token")?.match(/^[!-~]+$/)?.[0];
  if (given) history.replaceState(null, "", location.pathname + location.hash);
  try {
    if (given) localStorage.setItem("token", given);
    return given ?? localStorage.getItem("token");
  } catch {
    return given; // The browser allows no storage, so the token lasts until a reload.
  }
}

export class Connection {
  /** "connecting", "live", "lost", or "refused" when the token is no longer the right one. */
  status = "connecting";
  index = 0;
  #token = takeToken();
  #socket = null;
  #heard = 0;
  #retry;
  #on;

  /** `on` has `parts(object)`, `picture(bytes)` and `status()`. */
  constructor(on) {
    this.#on = on;
    setInterval(() => this.#watch(), 250);
    addEventListener("storage", () => (this.#token = takeToken()));
  }

  open(index) {
    clearTimeout(this.#retry);
    this.#socket?.close();
    [this.index, this.#heard] = [index, performance.now()];
    // A script cannot give a WebSocket a header, so the token goes as a subprotocol.
    const hex = [...(this.#token ?? "")].map((c) => c.charCodeAt().toString(16)).join("");
    const url = `${location.origin.replace("http", "ws")}/api/signs/${index}/live`;
    const socket = (this.#socket = new WebSocket(url, hex ? ["ledsink", hex] : ["ledsink"]));
    socket.binaryType = "arraybuffer";
    socket.onmessage = ({ data }) => socket === this.#socket && this.#receive(socket, data);
    socket.onclose = () => socket === this.#socket && this.#reconnect();
  }

  get(path) {
    return this.#call(path, {});
  }

  /** `body` is a file, or else goes as JSON. */
  post(path, body = {}) {
    return this.#call(path, {
      method: "POST",
      body: body instanceof Blob ? body : JSON.stringify(body),
    });
  }

  async #call(path, options) {
    const headers = this.#token ? { Authorization: `Bearer ${this.#token}` } : {};
    let response, answer;
    try {
      response = await fetch(`/api/signs/${this.index}${path && "/"}${path}`, {
        ...options,
        headers,
      });
      answer = await response.json();
    } catch {
      throw new Error("the server does not answer");
    }
    if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
    return answer;
  }

  #receive(socket, data) {
    this.#heard = performance.now();
    if (typeof data === "string") {
      this.#on.parts(JSON.parse(data));
      this.#become("live");
    } else {
      this.#on.picture(new Uint8Array(data));
      requestAnimationFrame(() => socket.readyState === WebSocket.OPEN && socket.send("drawn"));
    }
  }

  async #reconnect() {
    this.#socket = null;
    if (this.status !== "refused") this.#become("lost");
    // A WebSocket does not say why it was refused, and a plain request does.
    const status = await this.get("").then(
      () => 200,
      (error) => error.status,
    );
    if (this.#socket) return;
    this.#become(status === 401 ? "refused" : "lost");
    this.#retry = setTimeout(() => this.open(status === 404 ? 0 : this.index), RETRY_MS);
  }

  #watch() {
    const silence = performance.now() - this.#heard;
    if (silence > SILENCE_MS && this.status !== "refused") this.#become("lost");
    if (silence > GIVE_UP_MS) this.open(this.index);
  }

  #become(status) {
    if (status === this.status) return;
    this.status = status;
    this.#on.status();
  }
}
