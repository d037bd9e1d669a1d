// Requests to the explorer's server, which works out all that the page shows.
//
// Slow work runs there as a job in a slot, and a new job for a slot ends the one before. A slot belongs to one open
// page, one kind of job, and one requester: the user, or the page acting by itself.

const PAGE_ID = crypto.randomUUID();
const PAUSE_MS = 80; // between clicks, after which a job is worth starting
const PROGRESS_MS = 1000; // between two questions on how far a job has come

/** Post a body to api/NAME, and return the response. A failure is thrown as an Error in words for the user. */
export async function post(name, body, type = "application/json") {
  let response;
  try {
    response = await fetch(`api/${name}`, { method: "POST", headers: { "Content-Type": type }, body });
  } catch {
    throw new Error("The explorer has stopped. Your model file is still on this page: download it, or copy it.");
  }
  if (response.ok) return response;
  const failure = await response.json().catch(() => ({}));
  throw new Error(failure.error ?? response.statusText);
}

/** Ask a question that the server answers at once, and return the parsed answer. */
export async function ask(name, body = {}) {
  const response = await post(name, JSON.stringify(body));
  return response.json();
}

/**
 * Run a slow job, and return its response. The user's jobs and the page's have slots apart, so neither ends the other.
 * While it runs, any `showProgress` is called with each line on how far its draws have come.
 */
export async function runJob(name, body, requester = "user", showProgress = null) {
  const page = `${PAGE_ID} ${requester}`;
  let isRunning = true;

  async function askProgress() {
    const { progress } = await ask("progress", { page, job: name }).catch(() => ({})); // the job reports any failure
    if (progress && isRunning) showProgress(progress);
  }

  const timer = showProgress && setInterval(askProgress, PROGRESS_MS);
  try {
    return await post(name, JSON.stringify({ page, ...body }));
  } finally {
    isRunning = false;
    clearInterval(timer);
  }
}

/**
 * Make a function that refreshes one part of the page by a slow job. Give it the job's body, or null to cancel.
 * It waits for a pause in the clicks, and calls `show`, `fail` or `showProgress` only if nothing newer was asked for.
 */
export function refresher(name, show, fail, showProgress = null) {
  let latestBody;
  let timer;

  async function send(body) {
    try {
      const showIfLatest = showProgress && ((line) => body === latestBody && showProgress(line));
      const response = await runJob(name, body, "page", showIfLatest);
      const answer = await response.json();
      if (body !== latestBody) return;
      // An older request may have reached the server later, and ended this one.
      if (answer.superseded) send(body);
      else show(answer);
    } catch (error) {
      if (body === latestBody) fail(error.message);
    }
  }

  return (body) => {
    latestBody = body;
    clearTimeout(timer);
    if (body) timer = setTimeout(() => send(body), PAUSE_MS);
  };
}
