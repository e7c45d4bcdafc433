"""Print the leading steps of `raytrace/_sampling.py`, chosen one coordinate at a time.

Each is the candidate with the least worst-case error, in a weighted Korobov space, at the worst
of several ray counts: a trace may stop at any count, so no single one will do.
"""

import numpy as np

COUNTS = 2 ** np.arange(9, 18)
# Place on the mirror, place on the sun, then slope and specularity at two reflections.
WEIGHTS = 0.3 * np.array([1, 0.5, 0.5, 0.5, 1, 0.4, 0.5, 0.2, 0.2, 0.1, 0.1, 0.05])


def main():
    lags = np.arange(COUNTS[-1], dtype=np.uint32)
    product, steps = np.ones(len(lags)), []
    random = np.random.default_rng(0)

    def extended(step, weight):
        x = (lags * step) * 2.0**-32
        return product * (1 + weight * 2 * np.pi**2 * (x * (x - 1) + 1 / 6))

    def squared_errors(kernel):
        sums = np.cumsum(np.cumsum(kernel - 1))[COUNTS - 1]
        return (2 * sums - COUNTS * (kernel[0] - 1)) / COUNTS**2

    for weight in WEIGHTS:
        candidates = random.integers(2**31, size=1500, dtype=np.uint32) * np.uint32(2) + 1
        errors = np.array([squared_errors(extended(step, weight)) for step in candidates])
        steps.append(candidates[(errors / errors.min(axis=0)).max(axis=1).argmin()])
        product = extended(steps[-1], weight)
    print(", ".join(f"0x{step:08X}" for step in steps))


if __name__ == "__main__":
    main()
