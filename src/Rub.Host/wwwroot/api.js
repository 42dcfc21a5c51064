// The service's routes. The key is kept for this tab only, and travels in a header, never in a URL.

const KEY = "rub-api-key";

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = key => key === null ? sessionStorage.removeItem(KEY) : sessionStorage.setItem(KEY, key);
export const robotPath = id => `v1/robots/${encodeURIComponent(id)}`;

async function send(path, signal, headers = {}) {
  if (hasKey()) headers.Authorization = `Bearer ${sessionStorage.getItem(KEY)}`;
  const response = await fetch(path, { signal, headers });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Refusal(response.status, problem.detail);
}

export const get = async (path, signal) => (await send(path, signal)).json();

export const getBytes = async (path, signal) => new Uint8Array(await (await send(path, signal)).arrayBuffer());

/** A robot's events after a step, until the stream ends. EventSource could not send the key. */
export async function* events(id, after, signal) {
  const response = await send(`${robotPath(id)}/events`, signal, { "Last-Event-ID": after });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part; !(part = await reader.read()).done;) {
    const blocks = (rest + part.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [, name, data] = /^event: (\w+)\ndata: (.*)$/m.exec(block) ?? [];
      if (name) yield [name, JSON.parse(data)];
    }
  }
}

export const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));
