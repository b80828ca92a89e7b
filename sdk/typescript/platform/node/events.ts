import { EventEmitter as Library } from "unenv/node/events";

/** Older packages inherit by calling it on an object of their own, which a class refuses. */
function EventEmitter(this: object, options?: object): void {
  Object.assign(this, new Library(options));
}

// As in Node, these are other names and not calls, since a stream defines `addListener` as its own `on`.
const { addListener, removeListener } = Library.prototype;
Object.assign(Library.prototype, { on: addListener, off: removeListener });

EventEmitter.prototype = Library.prototype as object;
export default Object.assign(EventEmitter as object, { EventEmitter });
for (const name of Object.getOwnPropertyNames(Library)) {
  const descriptor = { ...Object.getOwnPropertyDescriptor(Library, name), enumerable: true };
  if (!Object.hasOwn(EventEmitter, name)) Object.defineProperty(EventEmitter, name, descriptor);
}
