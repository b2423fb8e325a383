"""Every figure of a run, defined once. Whatever shows a number takes it from here.

    worst = FIGURES["recovery_max_ms"].over([fault])    # or .of(run), over all its faults
    worst.value       # a number; NEVER, which is infinite; or None, and worst.reading says why
    worst.left_out    # such as {Missing.POWERED_OFF: 1}: show it beside the value
    spread("recovery_ms", faults).percentile(90)        # all the values behind a figure

A reading is in one of five states, which are never mixed: a value, never ended (`NEVER`), or
missing because it was not measured, out of contact or powered off (`Missing`).

`catalogue` lists the figures, and `aggregates` defines the median and the percentile. `faults`,
`round_trips`, `responses`, `motion` and `periods` each read one part of a result.
`losses` sets what was lost beside what was sent, and `comparison` sets several runs side by side.
"""
