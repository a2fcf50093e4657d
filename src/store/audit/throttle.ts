import { type Clock, MINUTE } from '../../base/time.js';

const MAX_A_MINUTE = 60;

/** Tells whether one more refusal may be recorded. Anyone can cause one, and must not wash the trail away with them. */
export function refusalBudget(clock: Clock): () => boolean {
  let current = { minute: 0, count: 0 };
  return () => {
    const minute = Math.floor(clock() / MINUTE);
    current = { minute, count: minute === current.minute ? current.count + 1 : 1 };
    return current.count <= MAX_A_MINUTE;
  };
}
