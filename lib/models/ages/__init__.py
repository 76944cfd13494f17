"""The age-structured model of Siegfried and Brooks (2007), whose equation numbers these files use.

`population` holds equations 1 to 3 and 6 to 8, and `reference_points` finds its MSY. `model` holds
the data and settings of a fit, and `objective` compares them with the population by equations 4,
5 and 9 to 11.
"""
