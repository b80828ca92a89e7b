/** Input of any kind */
export const COMMON_LIMITS = {
  /** Nesting in JSON from outside. Deeper values would overflow the stack of whatever walks them. */
  maxJsonDepth: 100,
};
