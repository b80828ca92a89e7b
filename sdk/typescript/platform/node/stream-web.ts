import "../web/streams.ts";

export * from "web-streams-polyfill";
export const { TextDecoderStream, TextEncoderStream } = globalThis;
