export const toArray = Array.from
