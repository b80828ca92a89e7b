import { describeContract } from "./contract.ts";

describeContract("typescript");
