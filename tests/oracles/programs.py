"""Tiny random programs with inputs, solved by listing every integer point and every vertex. No solver is used."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

TOLERANCE = 1e-7


@dataclass
class Tiny:
    """Optimise `(cost + priced @ inputs) @ x` with `rows @ x <= sides + shift @ inputs`, an equation where `equal`.

    The first columns are continuous, from 0 to `upper`; the others are whole numbers.
    """

    cost: np.ndarray
    rows: np.ndarray
    sides: np.ndarray
    equal: np.ndarray
    upper: np.ndarray
    continuous: int
    maximise: bool
    shift: np.ndarray
    priced: np.ndarray
    inputs: np.ndarray  # as they are
    asked: np.ndarray = None  # the question is `asked @ x >= level`
    level: float = 0.0

    def vertices(self, points):
        """For each setting of the inputs, every basic solution and its cost, which is infinite if infeasible."""
        count = self.continuous
        limits = np.vstack([self.rows[:, :count], np.eye(count), -np.eye(count)])
        solutions = []
        for whole in itertools.product(*(range(int(most) + 1) for most in self.upper[count:])):
            room = self.sides - self.rows[:, count:] @ whole + points @ self.shift.T
            ends = np.hstack([room, np.tile(np.r_[self.upper[:count], np.zeros(count)], (len(points), 1))])
            for basis in map(list, itertools.combinations(range(len(limits)), count)):
                if abs(np.linalg.det(limits[basis])) > 1e-9:
                    x = np.linalg.solve(limits[basis], ends[:, basis].T).T
                    solutions.append(np.hstack([x, np.tile(whole, (len(points), 1))]))
        x = np.stack(solutions, axis=1)
        excess = x @ self.rows.T - (self.sides + points @ self.shift.T)[:, None]
        feasible = (np.where(self.equal, abs(excess), excess) <= TOLERANCE).all(axis=2)
        feasible &= ((x >= -TOLERANCE) & (x <= self.upper + TOLERANCE)).all(axis=2)
        costs = (x * (self.cost + points @ self.priced.T)[:, None]).sum(axis=2)
        return x, np.where(feasible, -costs if self.maximise else costs, np.inf)

    def holds(self, points, strict=False, slack=1e-6):
        """Whether some optimal solution meets the question, or every one. The extremes of a face are vertices."""
        x, costs = self.vertices(np.atleast_2d(points))
        best = costs.min(axis=1, keepdims=True)
        optimal = np.isfinite(costs) & (costs <= best + (1e-9 if strict else slack))
        meets = x @ self.asked >= self.level - slack
        return (optimal & meets).any(axis=1) & ~(strict & (optimal & ~meets).any(axis=1))

    def nearest_on_a_grid(self, reach, strict=False):
        """The least distance at which the question holds, among changes within the reach. Sides stay above 0."""
        steps = np.linspace(-reach, reach, 2001 if len(self.inputs) == 1 else 61)
        changes = np.array(list(itertools.product(steps, repeat=len(self.inputs))))
        changes = changes[((self.inputs + changes >= 0) | ~self.shift.any(axis=0)).all(axis=1)]
        return abs(changes[self.holds(self.inputs + changes, strict, slack=1e-9)]).sum(axis=1).min(initial=np.inf)

    def as_pyomo(self, columns=1.0, rows=1.0, money=1.0, inputs=1.0):
        """The model and the question, with each continuous column, each row, the objective and the inputs rescaled."""
        columns = np.where(np.arange(len(self.cost)) < self.continuous, columns, 1.0)
        rows = np.broadcast_to(rows, len(self.rows))
        model = pyo.ConcreteModel()
        model.theta = pyo.Param(range(len(self.inputs)), initialize=list(self.inputs * inputs), mutable=True)
        model.x = pyo.Var(
            range(len(self.cost)),
            within=lambda _, j: pyo.Reals if j < self.continuous else pyo.Integers,
            bounds=lambda _, j: (0, self.upper[j] * columns[j]),
        )

        def dot(numbers, terms):
            return sum(float(number) * term for number, term in zip(numbers, terms, strict=True) if number)

        def row(_, i):
            left = dot(rows[i] * self.rows[i] / columns, model.x.values())
            right = float(rows[i] * self.sides[i]) + dot(rows[i] * self.shift[i] / inputs, model.theta.values())
            return left == right if self.equal[i] else left <= right

        model.row = pyo.Constraint(range(len(self.rows)), rule=row)
        costs = [
            cost + dot(each / inputs, model.theta.values()) for cost, each in zip(self.cost, self.priced, strict=True)
        ]
        model.objective = pyo.Objective(
            expr=sum(
                float(money / size) * cost * x for size, cost, x in zip(columns, costs, model.x.values(), strict=True)
            ),
            sense=pyo.maximize if self.maximise else pyo.minimize,
        )
        return model, dot(self.asked / columns, model.x.values()) >= self.level


def random_program(seed, integers, in_costs):
    """Small whole numbers, so that ties and degenerate vertices are common. The question does not hold yet."""
    random = np.random.default_rng([seed, integers, in_costs])
    while True:
        continuous, height, count = 2 if integers else 3, int(random.integers(2, 4)), int(random.integers(1, 3))
        width = continuous + integers
        upper = np.r_[random.integers(3, 10, continuous), random.integers(1, 3, integers)].astype(float)
        rows = random.integers(-2, 5, (height, width)) * (random.random((height, width)) < 0.8)
        inside, equal = np.floor(random.random(width) * (upper + 1)), np.arange(height) < random.integers(2)
        inputs = random.integers(1, 7, count).astype(float)
        shift = random.integers(-2, 3, (height, count)) * (not in_costs)
        priced = random.integers(-1, 3, (width, count)) * in_costs
        sides = rows @ inside + random.integers(0, 4, height) * ~equal - shift @ inputs
        cost = random.integers(-6, 7, width).astype(float)
        tiny = Tiny(cost, rows, sides, equal, upper, continuous, bool(random.integers(2)), shift, priced, inputs)
        tiny.asked = np.zeros(width)
        tiny.asked[random.choice(width, random.integers(1, 3), replace=False)] = random.choice([-1, 1])
        x, costs = tiny.vertices(inputs[None])
        tiny.level = float(np.floor((x[costs <= costs.min() + TOLERANCE] @ tiny.asked).max() + 1e-3) + 1)
        is_within_bounds = tiny.level <= tiny.asked.clip(0) @ upper
        if is_within_bounds and rows.any(axis=1).all() and (shift.any(axis=0) | priced.any(axis=0)).all():
            return tiny
