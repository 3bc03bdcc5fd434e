"""How far a logarithm may go before floating-point numbers give out.

Each limit is a round number a margin below LOG_LARGEST_FLOAT, and applies with either sign.
"""

import math
import sys

# 709.78: exp overflows above it. Below -708.40 its result is subnormal, and then 0.
LOG_LARGEST_FLOAT = math.log(sys.float_info.max)

# About 5 below. Beyond it a parameter searched on a log scale would soon come out as 0 or
# infinity, so the likelihood is taken as undefined.
LARGEST_LOG_COORDINATE = 705.0

# About 10 below, and so inside the range where the likelihood is defined. It is the largest log
# odds of a quadrature (a probability of 1e-304), and the coordinate at which a profile ends.
LARGEST_LOG = 700.0

# About 60 below. A formula multiplies a parameter by data and by other parameters, so it may
# overflow or lose its digits this much earlier. No maximum beyond it is accepted.
LARGEST_TRUSTED_LOG = 650.0

# About 5 below half of it. Beyond it a parameter's square overflows, and so may a Hessian.
LARGEST_LOG_OF_SQUARABLE = 350.0
