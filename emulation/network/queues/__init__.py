"""OpenFlow queues, which Open vSwitch's userspace datapath does not carry out.

It makes a port's queues in the kernel, but hands each frame over without the queue's number. The
one trace that a queue can leave on a frame is a DSCP mark. So a switch with queues mirrors what
they send to its local port, where each queue has a mark of its own, and the frame itself is left
as it was:

    port → (tc redirects) → shaper: queues, rates → port's qdisc, which counts → wire
    mirror → local port  ↗  (the marked copy names the queue)

`keeper` sets this up once `settings` finds queues in a switch's `database`, and not before.
"""
