"""Stands in for pygmo, which only the benchmarks need: its swarm in plain Python, and the calls around it."""

import math
import random


class population:
    def __init__(self, problem, size):
        self.problem, self.box = problem, list(zip(*problem.get_bounds(), strict=True))
        self.members = []
        for _ in range(size):
            self.push_back([random.uniform(*ends) for ends in self.box])

    def push_back(self, x):
        self.members.append((self.problem.fitness(list(x))[0], list(x)))

    @property
    def champion_x(self):
        return min(self.members)[1]


def algorithm(chosen):
    return chosen


class pso:
    def __init__(
        self, gen, omega=0.7298, eta1=2.05, eta2=2.05, max_vel=0.5, variant=5, neighb_type=2, neighb_param=4
    ):
        self.gen, self.omega, self.eta1, self.eta2, self.max_vel = gen, omega, eta1, eta2, max_vel
        self.variant, self.neighb_type, self.neighb_param = variant, neighb_type, neighb_param

    def evolve(self, swarm):
        bests, most = swarm.members, [self.max_vel * (high - low) for low, high in swarm.box]
        positions = [list(x) for _, x in bests]
        velocities = [[random.uniform(-m, m) for m in most] for _ in bests]
        neighbours = self._neighbours(len(bests))
        for _ in range(self.gen):
            lowest, improved = min(bests)[0], False
            for p, (x, v) in enumerate(zip(positions, velocities, strict=True)):
                self._accelerate(x, v, bests[p][1], [bests[q] for q in neighbours[p]])
                for j, (low, high) in enumerate(swarm.box):
                    v[j] = min(most[j], max(-most[j], v[j]))
                    x[j] += v[j]
                    if not low <= x[j] <= high:
                        x[j], v[j] = min(high, max(low, x[j])), 0.0
                f = swarm.problem.fitness(x)[0]
                if f <= bests[p][0]:
                    bests[p], improved = (f, list(x)), improved or f <= lowest
            if not improved:
                neighbours = self._neighbours(len(bests))
        return swarm

    def _accelerate(self, x, v, own, others):
        guide = min(others)[1]
        for j in range(len(x)):
            if j == 0 or self.variant not in (3, 4):
                r1 = random.random()
                r2 = r1 if self.variant in (2, 4) else random.random()
            pull = self.eta1 * r1 * (own[j] - x[j]) + self.eta2 * r2 * (guide[j] - x[j])
            if self.variant == 6:
                pull = (
                    (self.eta1 + self.eta2)
                    * sum(random.random() * (y[j] - x[j]) for _, y in others)
                    / len(others)
                )
            v[j] = self.omega * (v[j] + pull) if self.variant >= 5 else self.omega * v[j] + pull

    def _neighbours(self, size):
        if self.neighb_type == 1:
            return [range(size)] * size
        if self.neighb_type == 2:
            steps = [side * k for k in range(1, self.neighb_param // 2 + 1) for side in (-1, 1)]
            return [[(p + step) % size for step in steps] for p in range(size)]
        if self.neighb_type == 3:
            rows = max(k for k in range(1, math.isqrt(size) + 1) if size % k == 0)
            columns, steps = size // rows, [(-1, 0), (1, 0), (0, -1), (0, 1)]
            return [
                [(row + down) % rows * columns + (column + right) % columns for down, right in steps]
                for row in range(rows)
                for column in range(columns)
            ]
        informants = [[p] for p in range(size)]
        for p in range(size):
            for _ in range(self.neighb_param - 1):
                informants[random.randrange(size)].append(p)
        return informants
