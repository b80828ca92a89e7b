/** Stands for the packages that gave Node a `fetch` before it had one. */
export const { fetch, Headers, Request, Response, FormData, Blob, File } = globalThis;
export default fetch;
