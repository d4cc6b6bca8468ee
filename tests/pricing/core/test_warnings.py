import json
import pickle

import pricing
from pricing.core.warnings import ResultWarning, merged


def thin(expiry):
    return ResultWarning("thin", "Few quotes at: {subjects}.", "expiry", [expiry])


def test_warnings_of_one_cause_are_said_once_and_others_stay_apart():
    other = ResultWarning("poor_fit", "The fit is poor.")
    found = merged([thin("a"), other, *map(thin, "abcdefg"), other])
    assert found == ["Few quotes at: a, b, c, d, e and 2 more.", "The fit is poor."]
    assert found[0].subjects == tuple("abcdefg")


def test_a_warning_is_still_a_string_and_keeps_its_cause_in_a_pickle():
    (warning,) = pricing.Options(forward=1, strike=1, expiry=1, is_call=True, rate=5.0).warnings
    assert json.loads(json.dumps(warning)) == warning
    copy = pickle.loads(pickle.dumps(warning))
    assert (copy, copy.cause, copy.field) == (warning, "unusual_value", "rate")
