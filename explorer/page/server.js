// All that the page shows is worked out by the server.

const page = crypto.randomUUID();

export async function post(name, body, type = "application/json") {
  let response;
  try {
    response = await fetch(`api/${name}`, { method: "POST", headers: { "Content-Type": type }, body });
  } catch {
    throw new Error("The explorer has stopped. Your model file is still on this page: download it, or copy it.");
  }
  if (response.ok) return response;
  throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
}

export const ask = async (name, body = {}) => (await post(name, JSON.stringify(body))).json();

// What the user asks for has lanes apart from what the page asks for by itself, so that neither ends the other.
export const slowly = (name, body, by = "user") => post(name, JSON.stringify({ page: `${page} ${by}`, ...body }));

// A slow job whose answer is shown only if nothing newer has been asked for. It waits for a pause in the clicks.
export function lane(name, show, fail) {
  let latest, timer;
  async function send(body) {
    try {
      const answer = await (await slowly(name, body, "page")).json();
      if (body === latest) answer.superseded ? send(body) : show(answer);
    } catch (error) {
      if (body === latest) fail(error.message);
    }
  }
  return (body) => {
    latest = body;
    clearTimeout(timer);
    if (body) timer = setTimeout(() => send(body), 80);
  };
}
