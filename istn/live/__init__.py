"""`deploy --live`: a page that shows the running testbed, and a small API. Start at `running`."""
