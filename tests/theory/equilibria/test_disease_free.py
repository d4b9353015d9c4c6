import weakref

import pytest

from episim_gui.theory.equilibria.disease_free import disease_free
from episim_gui.theory.points import Points
from tests.theory.kinds import build


def settled_population(cancelled=None, **values):
    scenario = build("S I", ">S: nu; S>I: beta*S*I; S>: mu*S; I>: mu*I", **values)
    return disease_free(Points.of(scenario), cancelled=cancelled).state


def test_a_remembered_state_follows_its_rates_and_outlasts_a_caller_who_changes_it():
    for births, beta in (0.2, 1), (0.2, 2), (0.3, 2), (0.2, 1):
        state = settled_population(nu=births, mu=0.1, beta=beta)
        assert state[0] == pytest.approx([births / 0.1, 0])
        state[:] = -1


def test_remembering_keeps_nothing_of_the_job_that_asked():
    def cancelled():
        return False

    watched = weakref.ref(cancelled)
    settled_population(cancelled, nu=0.123, mu=0.1)
    del cancelled
    assert watched() is None
