"""From a plan and a trace to every figure. Pure: the run and its replay use the same code.

    batches ──► History ──► views ──► findings

The `History` cuts the run into periods, and puts each silence, loss and change of master in one of
them. A fault, a load, a watch and a handover are `views` of periods. `findings` drives both.
"""
