/** Stands for the folder of the config file, whose real path an agent is not told. */
export const WORKING_DIRECTORY = "/akshi-project";
export const SCRIPT_PATH = `${WORKING_DIRECTORY}/script.js`;
