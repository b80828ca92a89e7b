// `npm run docs` writes the pages and the schema that are made from the code. A test keeps them current.
import { writeAtomically } from "../runtime/base/common/atomic.ts";
import { generatedFiles } from "./docs/index.ts";

for (const [path, content] of Object.entries(await generatedFiles())) writeAtomically(path, content);
