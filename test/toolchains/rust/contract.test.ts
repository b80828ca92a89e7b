import { describeContract } from "../../sdk/contract.ts";

describeContract("rust");
