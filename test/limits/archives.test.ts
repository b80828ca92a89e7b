import { mkdirSync, statSync } from "node:fs";
import { packFolder, unpackArchive } from "../../runtime/base/common/archive.ts";
import { capped, refused, tryLimits } from "./trials.ts";

const MAX_BYTES = 32 * 2 ** 20;

tryLimits({
  "an archive of zeros, which gzip shrinks the most,": refused(
    MAX_BYTES,
    async (n) => {
      const project = capped();
      project.sparse("packed/zeros", n);
      await packFolder(project.path("packed"), project.path("zeros.tgz"));
      mkdirSync(project.path("unpacked"));
      const limits = { maxFiles: 1, maxBytes: MAX_BYTES };
      return unpackArchive(project.path("zeros.tgz"), project.path("unpacked"), limits).then(
        () => statSync(project.path("unpacked/zeros")).size,
        ({ message }) => message,
      );
    },
    "",
    "verification_failed",
  ),
});
