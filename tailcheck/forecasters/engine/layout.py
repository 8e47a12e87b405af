"""Where each number lives in the engine's arrays."""

NORMAL, STUDENT, SKEWED = range(3)

# The parameters, ordered so that a simpler model needs only the first few. ALPHA is the reaction
# to a gain, and to a loss too unless the model has LOSS, which is alpha + gamma.
# LAMBDA is the asymmetry of Hansen's skew t.
MU, OMEGA, ALPHA, BETA, NU, LOSS, LAMBDA, SIZE = range(8)

# Rows of the state, which has a column for each lane. It starts with the parameters.
# The skew t's kernel is 1 + w^2, where w = (B z + A) / (1 +- lambda) for the residual z.
# A, B and the log-density's constant C are each followed by derivatives in nu and lambda.
N, L, NN, NL, LL, TERMS = range(1, 7)
A, B, C, SUMS = range(SIZE, SIZE + 4 * TERMS, TERMS)
# The sums over days. Products of the variances h and the kernels q stand for sums of logarithms.
H_PRODUCT, H_EXPONENT, Q_PRODUCT, Q_EXPONENT, SQUARES, BY_A, BY_B, GRADIENT = range(SUMS, SUMS + 8)
# Entry (i, j) of the Hessian, for i <= j, is at HESSIAN + SIZE * i + j.
HESSIAN = GRADIENT + SIZE
STATE_ROWS = HESSIAN + SIZE * SIZE
