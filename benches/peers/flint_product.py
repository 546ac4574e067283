"""Prints the seconds that FLINT takes for a product of three given sizes, modulo 2^31 - 1."""

import random
import sys
import timeit

from flint import nmod_mat

MODULUS = 2**31 - 1


def uniform(rows: int, columns: int) -> nmod_mat:
    return nmod_mat(rows, columns, random.choices(range(MODULUS), k=rows * columns), MODULUS)


def main() -> None:
    height, inner, width = map(int, sys.argv[1:])
    left, right = uniform(height, inner), uniform(inner, width)
    print(min(timeit.repeat(lambda: left * right, number=1, repeat=10)))


if __name__ == "__main__":
    main()
