import { expect, it } from "vitest";
import { onCleanUp, Project } from "../../support/project.ts";
import { endpoint, httpServer } from "../../support/server.ts";
import { startOpenAi } from "../../support/vendors/openai.ts";
import { launch, logIn, show } from "./browser.ts";

it("streams a chat, takes an approval in place, and shows the model's markup as text", async () => {
  const shop = await httpServer();
  const order = { name: "http_request", arguments: { method: "POST", url: `${shop.url}/orders` } };
  const model = await startOpenAi({ toolCalls: [order] }, "Ordered <img id=injected src=x>", {
    text: "Still writing ",
    fault: "stall",
  });
  onCleanUp(model.close);
  const node = await new Project({
    "runtime.toml": `[[router.routes]]\nname = "m"\nprovider = "openai"\nmodel = "m"\nlocal = true\nbase_url = "${model.url}"
      [[agents]]\nname = "helper"\ntemplate = "assistant"\n${endpoint("shop", shop.url)}\n[agents.approval]\nhttp = true`,
  }).start();
  const page = await (await launch()).newPage();
  const see = (text) => page.getByText(text).first().waitFor();
  const say = async (text) => {
    await page.getByLabel("Message").fill(text);
    await page.keyboard.press("Enter");
  };
  await logIn(page, node.url);
  await show(page, "chat");
  await page.getByRole("link", { name: /helper/ }).click();
  await say("Order one");
  await see("→ http_request");
  expect(shop.requests).toEqual([]);
  await page.getByRole("button", { name: "Approve", exact: true }).click();
  await see("Ordered <img id=injected src=x>");
  expect([shop.requests.length, await page.locator("#injected").count()]).toEqual([1, 0]);
  await page.getByRole("button", { name: "Send" }).waitFor();
  await say("And another");
  await see("Still writing");
  if (process.env.SHOT) await page.screenshot({ path: process.env.SHOT });
  expect(model.chats.at(-1).body.messages[1].content).toBe("Order one");
  await page.getByRole("button", { name: "Stop" }).click();
  await see("cancelled");
});
