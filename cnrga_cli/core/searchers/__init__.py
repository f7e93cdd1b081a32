"""The parts that cNrMA schedules. Each searches the unit cube, and is driven as `searcher.tell(points, keys)` after
`points = searcher.ask()`. The points told may differ from those asked for, where the archive replaced a revisit.

`cells` says into how many equal cells a grid divides each edge: 0 for none, and a negative number for choices.
"""
