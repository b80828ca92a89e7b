// A server of the newer era alone.
import { acceptedContent, inputRequired, McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";

const said = (text) => ({ content: [{ type: "text", text }] });
const requestedSchema = { type: "object", properties: { name: { type: "string" } } };

serveStdio(
  () => {
    const server = new McpServer({ name: "modern", version: "1" });
    server.registerTool("greet", {}, ({ mcpReq }) => {
      const given = acceptedContent(mcpReq.inputResponses, "who");
      if (given) return said(`Hello, ${given.name}`);
      return inputRequired({
        inputRequests: { who: inputRequired.elicit({ message: "Who?", requestedSchema }) },
      });
    });
    server.registerTool("change", {}, () => (server.sendToolListChanged(), said("changed")));
    return server;
  },
  { legacy: "reject" },
);
