import { describeContract } from "../../sdk/contract.ts";

describeContract("python");
