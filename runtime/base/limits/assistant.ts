/** The assistant and chat */
export const ASSISTANT_LIMITS = {
  /** The largest `max_steps`. */
  maxSteps: 1000,
  /** What a chat's reader may leave unread. Past it the stream ends, and the task goes on. */
  maxUnreadBytes: 4 * 1024 * 1024,
};
