"""From a `Grid` of cells to a `Table`: finding the names, the dates and the numbers. build_table.py runs the steps.

The rules here are heuristics, drawn from the files that statistical agencies and spreadsheets really write.
"""
