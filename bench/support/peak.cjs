// For `node --require`: at exit, writes the process's peak resident memory in KiB to the file that PEAK_FILE names.
process.on("exit", () => require("node:fs").writeFileSync(process.env.PEAK_FILE, `${process.resourceUsage().maxRSS}`))
