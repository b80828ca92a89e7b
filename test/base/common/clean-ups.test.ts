import { expect, it } from "vitest";
import { CleanUps } from "../../../runtime/base/common/clean-ups.ts";

it("runs every clean-up, last first, though one throws", async () => {
  const [cleanUps, ran] = [new CleanUps(), []];
  cleanUps.add(() => ran.push("lock"));
  cleanUps.add(() => ran.push("withdrawn"))();
  cleanUps.add(() => Promise.reject(new Error("the server would not close")));
  cleanUps.add(() => ran.push("sweep"));
  await expect(cleanUps.run()).rejects.toThrow("would not close");
  expect(ran).toEqual(["sweep", "lock"]);
});
