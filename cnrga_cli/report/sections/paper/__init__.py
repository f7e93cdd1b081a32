"""Our results beside those of the paper.

The CSV files hold figures from Y. Lou and S. Y. Yuen, "Non-revisiting genetic algorithm with adaptive mutation using
constant memory", Memetic Computing 8:189-210 (2016). They are only ever compared with; no result is derived from them.
"""
