import threading

from spatial_stock.arrays.sharing import shared
from tests.building import model_of
from tests.structures.test_ladder import COAST, TABLES


def test_models_share_code_if_only_their_observed_values_differ():
    code_for = shared(lambda _: object())

    def code(changes="", survey=TABLES["survey"]):
        return code_for(model_of(changes, COAST, survey=survey).posterior)

    first = code()
    assert code(survey=TABLES["survey"].replace("900", "950")) is first
    assert code(survey=TABLES["survey"].replace("2003", "2001")) is not first
    assert code("natural_mortality: 0.41") is not first


def test_functions_and_what_cannot_be_pickled_count_by_identity():
    code_for = shared(lambda _: object())
    for one, other in ([lambda at=at: at for at in (1, 2)], [threading.Lock(), threading.Lock()]):
        assert code_for(one) is code_for(one) is not code_for(other)
