import copy
import doctest
import hashlib
import math
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest

import pruw
from pruw import protocol
from pruw.protocol import Q


def dealt(terms, model):
    return [protocol.Database(terms, n, shares) for n, shares in enumerate(terms.deal(model))]


def answers(databases, queries):
    return [database.answer(query) for database, query in zip(databases, queries, strict=True)]


def test_the_modules_own_example_runs():
    assert doctest.testmod(protocol) == (0, 9)


def commit(databases, updates):
    (name,) = {database.stage(own) for database, own in zip(databases, updates, strict=True)}
    packs = [database.close([name]) for database in databases]
    relays = [database.relay(sent[n] for sent in packs) for n, database in enumerate(databases)]
    for n, database in enumerate(databases):
        database.commit(sent[n] for sent in relays)


@pytest.mark.parametrize("reshare", [True, False])
@pytest.mark.parametrize("sizes", [(4, 1, 1), (7, 1, 1), (7, 2, 1), (10, 2, 3)])
def test_a_read_and_a_write_are_exact_to_the_fixed_points_step(sizes, reshare):
    terms = pickle.loads(pickle.dumps(protocol.Terms(sizes[0], 3, 101, *sizes[1:], reshare)))
    model, delta = np.split(np.random.default_rng(0).normal(0, 1000, (4, 101)), [3])
    databases = dealt(terms, model)
    reading, queries = terms.read(submodel=2)
    values, writing = reading.finish(answers(databases, queries))
    np.testing.assert_allclose(values, model[2], rtol=0, atol=2**-17)
    if reshare:
        commit(databases, writing.write(delta[0]))
    else:
        for database, update in zip(databases, writing.write(delta[0]), strict=True):
            database.apply(update)
    model[2] += delta[0]
    rebuilt = terms.rebuild(database.shares() for database in databases)
    np.testing.assert_allclose(rebuilt, model, rtol=0, atol=2**-16)


def test_a_secret_serves_once_and_bad_input_does_not_use_it_up():
    terms = protocol.Terms(4, 2, 3)
    reading, queries = terms.read(0)
    given = answers(dealt(terms, np.ones((2, 3))), queries)
    with pytest.raises(pruw.InputError, match="damaged"):
        reading.finish([given[0][:-1], *given[1:]])
    _, writing = reading.finish(given)
    with pytest.raises(pruw.InputError, match="delta: NaN"):
        writing.write([0, 0, math.nan])
    with pytest.raises(TypeError):
        copy.deepcopy(writing)
    twin = copy.copy(writing)
    assert len(writing.write([1, 2, 3])) == 4
    for again in (lambda: reading.finish(given), lambda: twin.write([1, 2, 3])):
        with pytest.raises(pruw.InputError, match="has been used"):
            again()


def test_the_fixed_vectors_are_what_the_manual_says_they_are():
    lines = (Path(__file__).parents[2] / "tests/fixtures/messages-1.txt").read_text().split()
    symbols = []
    for at, message in enumerate(map(bytes.fromhex, lines)):
        header = struct.unpack_from("<4sBBHHHIIHQQ", message)
        assert header[:9] == (b"PRUW", 1, at // 4 + 1, 4, 1, 1, 2, 2, at % 4)
        assert message[-8:] == hashlib.sha256(message[:-8]).digest()[:8]
        symbols.append(np.frombuffer(message[38:-8], "<u4").astype(object))

    def at_five(shares):
        """By Lagrange, from the points 1 to 4."""
        return (np.array([-1, 4, -6, 4]) @ np.array(shares) % Q).tolist()

    def steps(*values):
        return [int(value * 65_536) % Q for value in values]

    assert at_five(symbols[:4]) == steps(1, -2, 0.5, 3) and at_five(symbols[4:8]) == [0, 1]
    assert at_five(symbols[12:]) == [0, 1, *steps(0.25, -1)]


def test_first_leak_judges_a_scheme_of_ones_own():
    def view(secret, noise):
        return [[s - point * z for s, z in zip(secret, noise, strict=True)] for point in (1, 2, 0)]

    assert protocol.first_leak(lambda *own: view(*own)[:2], secret=3, noise=3, coalition=1) is None
    assert protocol.first_leak(view, secret=3, noise=3, coalition=1) == [2]
    with pytest.raises(pruw.InputError, match="not linear"):
        protocol.first_leak(lambda secret, noise: [[secret[0] * noise[0]]], 1, 1)
    with pytest.raises(pruw.InputError, match="whole numbers"):
        protocol.first_leak(lambda secret, noise: [[0.5]], 1, 1)
    with pytest.raises(IndexError):
        protocol.first_leak(lambda secret, noise: [[noise[1]]], 1, 1)


@pytest.mark.parametrize(
    "work, phrase",
    [
        (lambda terms: protocol.Terms(2, 2, 2), "Use 3 or more"),
        (lambda terms: protocol.Terms(3, 2, 2, reshare=False), "Use 4 or more"),
        (lambda terms: protocol.Terms(4, 2, 2, reshare="no"), "True or False"),
        (lambda terms: terms.deal([[1, 2], np.ma.masked_equal([3, 4], 3)]), "masked"),
        (lambda terms: terms.deal([[1, 2], [np.ma.masked, 4]]), "masked"),
        (lambda terms: dealt(terms, np.ones((2, 2)))[0].apply(b""), "reshare to false"),
        (lambda terms: dealt(terms, np.ones((2, 2)))[0].close([-1]), "names"),
        (lambda terms: dealt(terms, np.ones((2, 2)))[0].close(7), "names"),
        (lambda terms: protocol.Terms(4, -1, 2), "submodels"),
        (lambda terms: terms.read(-1), "submodel"),
        (lambda terms: terms.deal([1, 2]), "2 dimensions"),
        (lambda terms: terms.deal([[1, 2], [3]]), "model"),
        (lambda terms: terms.deal(np.ma.masked_equal([[1, 2], [3, 4]], 3)), "masked"),
        (lambda terms: terms.rebuild(b"shares"), "a list"),
        (lambda terms: protocol.Database(terms, 0, "text"), "give bytes"),
    ],
)
def test_bad_input_is_refused_by_name(work, phrase):
    with pytest.raises(pruw.InputError, match=phrase):
        work(protocol.Terms(4, 2, 2))


def test_too_few_databases_are_told_how_many_all_terms_take():
    with pytest.raises(pruw.InputError, match="collusion of 2 and a coding of 2. Use 6 or more"):
        protocol.Terms(5, 2, 2, collusion=2, coding=2)
