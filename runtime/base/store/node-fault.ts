/** Node 24.19 to 24.21 abort when they collect an object of an addon that was compiled against their headers. */
export function knownNodeFault(version: string): { message: string; fix: string } | undefined {
  if (!/^24\.(19|20|21)\./.test(version)) return undefined;
  return {
    message: `Node ${version} has a fault that can crash any program that uses SQLite as Akshi does`,
    fix: "Install Node 24.22 or later.",
  };
}
