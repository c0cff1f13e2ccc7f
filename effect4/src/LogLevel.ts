export const Debug = "Debug" as const
export const Info = "Info" as const
export const Warning = "Warn" as const
const Error_ = "Error" as const

export { Error_ as Error }
