import * as streams from "web-streams-polyfill";

class TextDecoderStream extends streams.TransformStream<BufferSource, string> {
  readonly encoding: string;

  constructor(label?: string, options?: TextDecoderOptions) {
    const decoder = new TextDecoder(label, options);
    const pass = (text: string, to: { enqueue(text: string): void }): void => void (text && to.enqueue(text));
    super({
      transform: (chunk, controller) => pass(decoder.decode(chunk, { stream: true }), controller),
      flush: (controller) => pass(decoder.decode(), controller),
    });
    this.encoding = decoder.encoding;
  }
}

class TextEncoderStream extends streams.TransformStream<string, Uint8Array> {
  readonly encoding = "utf-8";

  constructor() {
    const encoder = new TextEncoder();
    /** The first half of a character whose second half is in the next chunk. */
    let half = "";
    super({
      transform(chunk, controller) {
        const text = half + String(chunk);
        half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        if (text !== half) controller.enqueue(encoder.encode(text.slice(0, text.length - half.length)));
      },
      flush: (controller) => void (half && controller.enqueue(encoder.encode(half))),
    });
  }
}

Object.assign(globalThis, streams, { TextDecoderStream, TextEncoderStream });
