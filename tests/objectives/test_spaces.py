import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import harness


class Undeclared(harness.Objective):
    def costs(self, points, solution):
        scores = points[:, :-1] @ solution[0, :-1] + solution[0, -1]
        return np.logaddexp(0, np.where(points[:, -1] > 0, -scores, scores))

    def solve(self, points, weights, rng, effort):
        model = LogisticRegression(C=1e4).fit(points[:, :-1], points[:, -1] > 0, weights)
        return np.append(model.coef_, model.intercept_)[None, :]


class Declared(Undeclared):
    space = harness.Coefficients()
    targets = 1


class SpaceOnly(Undeclared):
    space = harness.Coefficients()


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(4000, 2)) * [100, 0.5] + [50, 0]
    chances = 1 / (1 + np.exp(1 - features @ [0.01, -2]))
    return np.c_[features, rng.random(4000) < chances]


def fit(kind, rows):
    harness.objective("my-logistic")(kind)
    stream = harness.open_stream(
        objective="my-logistic", decay="none", budget=5000, scale="standard"
    )
    stream.update(rows)
    return stream.solve()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [Declared, SpaceOnly])
def test_declared_coefficients_come_back_in_the_rows_own_units(rows, kind):
    peer = LogisticRegression(C=1e4, solver="newton-cholesky").fit(rows[:, :-1], rows[:, -1])
    np.testing.assert_allclose(fit(kind, rows)[0], [*peer.coef_[0], *peer.intercept_], 0.01)


def test_a_space_without_its_parentheses_is_named(rows):
    class Slip(Undeclared):
        space = harness.Coefficients

    with pytest.raises(ValueError, match="needs an instance as its space"):
        fit(Slip, rows)


def test_an_undeclared_solution_is_unscaled_as_a_point_with_a_warning(rows):
    with pytest.warns(UserWarning, match="my-logistic declares no solution space") as caught:
        solution = fit(Undeclared, rows)
    assert caught[0].filename == __file__
    spread = rows.std(axis=0)
    on_scaled = Undeclared().solve(rows / spread, np.ones(len(rows)), None, 1)
    np.testing.assert_allclose(solution, on_scaled * spread, 1e-6)
