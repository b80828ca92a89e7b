/** What a user's or a tool's message holds: text, or parts of text and images. */
import * as z from "zod";

const SIGNATURES = {
  "image/png": /^\x89PNG/,
  "image/jpeg": /^\xff\xd8\xff/,
  "image/gif": /^GIF8/,
  "image/webp": /^RIFF.{4}WEBP/s,
};

export type Image = { type: "image"; media_type: string; data: string };
export type Part = { type: "text"; text: string } | Image;
export type Content = string | Part[];

const written = z.strictObject({
  type: z.literal("image"),
  media_type: z.string().optional(),
  data: z.string(),
});

/** Only bytes are taken. A vendor would fetch an address, and that is a way out which no grant covers. */
const image = written.transform(({ media_type: named, data }, context): Image => {
  const start = Buffer.from(data.slice(0, 16), "base64").toString("latin1");
  const [found] = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start)) ?? [];
  const isBase64 = data.length % 4 === 0 && !/[^A-Za-z0-9+/]/.test(data.replace(/={1,2}$/, ""));
  if (isBase64 && found && (named ?? found) === found) return { type: "image", media_type: found, data };
  const message =
    isBase64 && found
      ? `the image is ${found}. Correct media_type, or leave it out`
      : "data must be a PNG, JPEG, GIF or WebP file in base64, and not an address";
  context.issues.push({ code: "custom", message, input: named });
  return z.NEVER;
});

const parts = z
  .array(z.discriminatedUnion("type", [z.strictObject({ type: z.literal("text"), text: z.string() }), image]))
  .min(1);

/** A union would hide which part is at fault. */
export const contentSchema = z.unknown().transform((value, context): Content => {
  if (typeof value === "string") return value;
  const parsed = parts.safeParse(value);
  if (parsed.success) return parsed.data;
  const [{ path = [], message = "" } = {}] = parsed.error.issues;
  context.issues.push({
    code: "custom",
    path,
    input: null,
    message: path.length > 0 ? message : "must be text, or a list of parts",
  });
  return z.NEVER;
});

export const imagesIn = (content: Content): Image[] =>
  typeof content === "string" ? [] : content.filter((part) => part.type === "image");

export const wordsIn = (content: Content): string =>
  typeof content === "string"
    ? content
    : content.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n");

/** The text, with a note in place of each image. */
export function described(content: Content): string {
  if (typeof content === "string") return content;
  const note = ({ media_type, data }: Image): string =>
    `[${media_type}, ${Buffer.byteLength(data, "base64")} bytes]`;
  return content.map((part) => (part.type === "text" ? part.text : note(part))).join("\n");
}

export const dataUrl = ({ media_type, data }: Image): string => `data:${media_type};base64,${data}`;
