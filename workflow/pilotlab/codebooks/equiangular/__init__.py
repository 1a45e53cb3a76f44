"""The paper's open problem: codebooks P(J, Q, K) with one overlap c between all cells.

Such a design is *optimal* if c meets Proposition 2's bound, which is so if its codes are a tight
frame. docs/findings/equiangular.md has the proofs and the credits.
"""
