"""The "vector" engine: departure times by a max-plus recursion, eight replications at a time.

`plain` is the textbook recursion for single machines in series. `extended` adds parallel machines,
scrap, time clocks, working hours, assemblies, packs, conveyors, products and pallets.
"""
