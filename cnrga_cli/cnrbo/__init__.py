"""cNrBO's parts.

`driver` hands out designs and takes results. It keeps them in the `history`, and asks a `strategy` what to evaluate
next. A strategy fits Gaussian processes to the history (`surrogate`), and searches them (`acquisition`) for the design
that the `criterion` likes best.

Words and letters that all modules share:

design    the numbers of a user's variables; shape (D,)
point     a design in the unit cube, with its choices coded; shape (d,)
offset    a point less a model's centre, over its scale; shape (d,)
outcome   an evaluation's outputs, as the user gave them
modelled  what the models learn of an outcome: the objectives, signed so that less is better, and then the excess over
          each side of a limit, which is at most 0 where it holds; shape (m,)
n         the number of evaluations that a model is fitted to
q         the number of points that a model is asked about
"""
